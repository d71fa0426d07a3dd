"""Defines the finite element model of an object, which is built from a mesh file and can be stored
as named arrays in a sounding object.
"""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from treadle.plugins.sounding_object.surface import Surface
from treadle.studio.objects.fem.eigen import Basis
from treadle.studio.objects.fem.materials import Material
from treadle.studio.objects.fem.structure import Structure
from treadle.studio.objects.mesh.arrays import Indices, Reals
from treadle.studio.objects.mesh.reference_cell import FULL_WEIGHTS, NODE_COUNT
from treadle.studio.objects.mesh.resolution import MAX_DOFS, MIN_FILL, chosen_grid
from treadle.studio.objects.mesh.shape import Shape, read_shape
from treadle.studio.objects.mesh.surface_mesh import even_skin
from treadle.studio.objects.mesh.triangles import Triangles
from treadle.studio.objects.mesh.voxels import Voxelisation, Voxels

VOXEL_ARRAYS = ("spacing_m", "cells", "nodes", "weights")
# The density of osmium. Every solid's is below this number in g/cm³, and only light foam's is in
# kg/m³.
MAX_DENSITY_G_PER_CM3 = 22.6


@dataclass(frozen=True, eq=False)
class Model:
    """A Model is an object prepared for finite element analysis: its voxels, its material and its
    surface mesh `skin`.

    For each surface vertex, `elements` gives the element that contains it, and `places` its local
    coordinates in that element's cell. The rows of `axes` are the voxel grid's axes in the
    coordinates of the surface mesh.
    """

    voxels: Voxels
    material: Material
    skin: Triangles
    axes: Reals
    elements: Indices
    places: Reals
    notes: tuple[str, ...] = ()

    @classmethod
    def from_mesh(
        cls,
        path: Path,
        material: Material,
        *,
        size_m: float | None = None,
        wall_m: float | None = None,
        resolution: int | None = None,
    ) -> Self:
        """Reads a mesh file and voxelises it into a finite element model.

        The size, wall thickness and resolution are guessed if they are not given. The result's
        `notes` holds the warnings for the user.
        """
        shape, cut = _largest_body(read_shape(path, size_m, wall_m), resolution)
        notes = shape.notes
        if cut.voxels.fills.mean() < 0.8 * MIN_FILL:
            notes += (
                f"{path} is thin for resolution {cut.grid.resolution}, so curved walls will ring "
                "too high. Raise --resolution.",
            )
        if (density := material.density) <= MAX_DENSITY_G_PER_CM3:
            notes += (
                f"--density is in kg/m3, so {density:g} is a light foam. For {density:g} g/cm3, "
                f"give {1000 * density:g}.",
            )
        skin = even_skin(shape.skin)
        return cls(cut.voxels, material, skin, cut.grid.box.axes, *cut.locate(skin.vertices), notes)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Returns the model as named arrays to store in an object file.

        The surface mesh is left out, since the sounding object stores it separately.
        """
        return {
            **{name: getattr(self.voxels, name) for name in VOXEL_ARRAYS},
            "material": np.array(astuple(self.material), float),
            "axes": self.axes,
            "vertex_elements": self.elements,
            "vertex_places": self.places,
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], surface: Surface) -> Self:
        """Rebuilds a model from its stored arrays and the object's surface.

        Raises ValueError, LookupError or TypeError if they do not belong together.
        """
        voxels = Voxels(*(arrays[name] for name in VOXEL_ARRAYS))
        axes, elements, places = arrays["axes"], arrays["vertex_elements"], arrays["vertex_places"]
        count, vertices = len(voxels.cells), len(surface.vertices_m)
        for array, shape, minimum, maximum in (
            (voxels.spacing_m, (3,), 1e-12, 1e3),
            (voxels.cells, (count, 3), 0, 2**12),
            (voxels.nodes, (count, NODE_COUNT), 0, MAX_DOFS),
            (voxels.weights, (count, len(FULL_WEIGHTS)), -1, 1),
            (axes, (3, 3), -2, 2),
            (elements, (vertices,), 0, count - 1),
            (places, (vertices, 3), -1, 2),
        ):
            if array.shape != shape or not minimum <= array.min() <= array.max() <= maximum:
                raise ValueError(array)
        skin = Triangles(surface.vertices_m.astype(float), surface.faces.astype(np.int64))
        return cls(voxels, Material(*arrays["material"].tolist()), skin, axes, elements, places)

    @property
    def mass_kg(self) -> float:
        """Returns the object's mass."""
        return float(self.material.density * self.voxels.fills.sum() * self.voxels.spacing_m.prod())

    @cached_property
    def structure(self) -> Structure:
        """Returns the finite elements of the voxels, which are built on first use."""
        return Structure.of(self.voxels, self.material.poisson)

    @cached_property
    def readings(self) -> csr_array:
        """Returns the sparse matrix that maps a mode shape to its displacement along the normal at
        each surface vertex.
        """
        normals = self.skin.normals() @ self.axes.T
        return self.structure.readings(self.elements, self.places, normals)

    def frequencies_hz(self, eigenvalues: Reals) -> Reals:
        """Converts dimensionless eigenvalues to frequencies at this size and material."""
        speed = np.sqrt(self.material.young_gpa * 1e9 / self.material.density)
        radians = np.sqrt(np.maximum(eigenvalues, 0))
        return np.asarray(radians * speed / (2 * np.pi * self.voxels.size_m))

    def surface(self, modes: Basis, stiffness: Reals) -> Surface:
        """Returns the object's surface mesh with values at every vertex: the gain (normal
        displacement) of each mode, and the Young's modulus.
        """
        unit_kg = self.material.density * self.voxels.size_m**3
        gains = self.readings @ modes.shapes / np.sqrt(unit_kg)
        young_gpa = self.material.young_gpa * stiffness[self.elements]
        return Surface(self.skin.vertices, self.skin.faces, gains, young_gpa)


def _largest_body(shape: Shape, resolution: int | None) -> tuple[Shape, Voxelisation]:
    """Returns the shape reduced to its largest connected body, and that body's voxelisation.

    Bodies that touch or overlap count as one. If any is dropped, the rest is voxelised again on a
    grid of its own.
    """
    cut = Voxelisation(shape.solid, chosen_grid(shape, resolution))
    skin, parts, fraction = shape.skin, shape.skin.parts, cut.kept_fraction
    held_areas = np.bincount(parts, skin.areas * cut.holds(skin.corners.mean(axis=1)))
    held = held_areas / (np.bincount(parts, skin.areas) + 1e-300)
    kept = held >= min(0.5, held.max())
    if not kept.all():
        note = (
            f"{shape.name} has several bodies that do not touch. Only the largest is used, with "
            f"{fraction:.0%} of the volume. Join them, or export each to a file of its own."
        )
        shape = replace(shape, skin=skin.only(kept[parts]), notes=(*shape.notes, note))
        cut = Voxelisation(shape.solid, chosen_grid(shape, resolution))
    if cut.kept_fraction < 0.99:
        note = (
            f"{1 - cut.kept_fraction:.0%} of {shape.name} hangs on by too little, and is left out. "
            "Thicken the joints, or give it a wall with --wall-m."
        )
        shape = replace(shape, notes=(*shape.notes, note))
    return shape, cut
