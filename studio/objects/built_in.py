"""Makes the built-in objects: `python -m treadle.studio.objects.built_in FOLDER`."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import trimesh

from treadle.plugins.sounding_object.asset import Parts, SoundingObject, parts_of, with_parts
from treadle.plugins.sounding_object.surface import Surface
from treadle.studio.objects.fem.analysis import analyse
from treadle.studio.objects.fem.materials import MATERIALS
from treadle.studio.objects.fem.model import Model


def bowl() -> trimesh.Trimesh:
    """Returns the mesh of a bowl 22 cm across, with a 6 mm wall.

    It is a little oval, so that its modes beat as a real one's do.
    """
    angles = np.linspace(0, 0.45 * np.pi, 13)
    arc = np.column_stack([np.sin(angles), -np.cos(angles)])
    shape = trimesh.creation.revolve(np.vstack([0.11 * arc, 0.104 * arc[::-1]]), sections=56)
    shape.apply_scale([1, 0.98, 1])
    return shape


def slab(*sides_m: float) -> trimesh.Trimesh:
    """Returns the finely subdivided mesh of a box with these sides."""
    shape = trimesh.creation.box(sides_m)
    for _ in range(4):
        shape = shape.subdivide()
    return shape


def made(shape: trimesh.Trimesh, material: str, modes: int) -> SoundingObject:
    """Runs a finite element modal analysis of a mesh in the named material, and returns the result
    as a sounding object.

    The modal gains are stored at the input mesh's own few vertices, which keeps the file small.
    """
    with tempfile.TemporaryDirectory() as folder:
        shape.export(path := Path(folder, "shape.ply"))
        model = Model.from_mesh(path, MATERIALS[material], size_m=float(shape.extents.max()))
    thing = analyse(model, modes)
    surface = parts_of(thing).surface
    assert surface
    offset_m = surface.vertices_m.min(axis=0) - shape.bounds[0]
    gains = [surface.gains_at(vertex + offset_m) for vertex in shape.vertices]
    return with_parts(thing.modes, Parts(Surface(shape.vertices, shape.faces, gains)))


RECIPES: dict[str, Callable[[], SoundingObject]] = {
    "bowl": lambda: made(bowl(), "bronze", 48),
    "plank": lambda: made(slab(0.5, 0.14, 0.018), "wood", 48),
}

if __name__ == "__main__":
    for name, make in RECIPES.items():
        make().save(Path(sys.argv[1], f"{name}.object"))
