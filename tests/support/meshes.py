"""Makes small meshes, and finite-element models of them."""

import trimesh

from treadle.studio.objects.fem.materials import MATERIALS
from treadle.studio.objects.fem.model import Model

STEEL = MATERIALS["steel"]


def block(sides, middle=(0, 0, 0)):
    """Returns the mesh of a box with these side lengths, centred on `middle`."""
    return trimesh.creation.box(sides).apply_translation(middle)


def wedge():
    """Returns the mesh of a skewed plate. It has no symmetry, so no two of its modes coincide."""
    mesh = block((0.2, 0.12, 0.01))
    x, y, z = mesh.vertices.T
    mesh.vertices = list(zip(x + 0.15 * y, y * (1 + 2 * x), z, strict=True))
    return mesh


def written(mesh, folder, name="mesh.stl"):
    """Writes a mesh into `folder`, and returns its path."""
    mesh.export(folder / name)
    return folder / name


def model_of(mesh, folder, name="mesh.stl", **options):
    """Returns the finite-element model of a mesh in steel, by way of a file in `folder`."""
    return Model.from_mesh(written(mesh, folder, name), STEEL, **options)
