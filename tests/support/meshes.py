"""Small meshes and models."""

import trimesh

from treadle.studio.objects.fem.materials import MATERIALS
from treadle.studio.objects.fem.model import Model

STEEL = MATERIALS["steel"]


def block(sides, middle=(0, 0, 0)):
    return trimesh.creation.box(sides).apply_translation(middle)


def wedge():
    """It has no symmetry, so no two of its modes coincide."""
    mesh = block((0.2, 0.12, 0.01))
    x, y, z = mesh.vertices.T
    mesh.vertices = list(zip(x + 0.15 * y, y * (1 + 2 * x), z, strict=True))
    return mesh


def written(mesh, folder, name="mesh.stl"):
    mesh.export(folder / name)
    return folder / name


def model_of(mesh, folder, name="mesh.stl", **options):
    return Model.from_mesh(written(mesh, folder, name), STEEL, **options)
