"""Defines the surface mesh of a sounding object, and how each mode moves it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.native import Memory, Samples, ffi, lib
from treadle.plugins.shared.finite_arrays import finite_array

MAX_VERTICES, MAX_FACES = 100_000, 250_000
MAX_GAINS = 2**24  # vertices times modes: 64 MB


@dataclass(init=False, eq=False, repr=False)
class Surface:
    """Holds a triangle mesh, in metres and the object's own axes, and each mode's gain on it.

    `gains` has shape (vertices, modes). It is each mode's signed displacement along the outward
    normal, for mode shapes of unit modal mass (so in 1/sqrt(kg)). It is interpolated between
    vertices, so the triangles should be much smaller than the shortest wavelength. `young_gpa` is
    Young's modulus at each vertex.
    """

    vertices_m: Samples
    faces: NDArray[np.int32]
    gains: Samples
    young_gpa: Samples | None

    def __init__(
        self,
        vertices_m: ArrayLike,
        faces: ArrayLike,
        gains: ArrayLike,
        young_gpa: ArrayLike | None = None,
    ) -> None:
        self.vertices_m = finite_array("vertices_m", vertices_m, (None, 3))
        count = checked_integer("the number of vertices", len(self.vertices_m), 3, MAX_VERTICES)
        corners = finite_array("faces", faces, (None, 3))
        checked_integer("the number of faces", len(corners), 1, MAX_FACES)
        if corners.min() < 0 or corners.max() >= count or (corners % 1).any():
            raise TreadleError(f"faces must hold the numbers of vertices, 0 to {count - 1}.")
        self.faces = corners.astype(np.int32)
        self.faces.flags.writeable = False
        self.gains = finite_array("gains", gains, (count, None))
        checked_integer("vertices times modes", self.gains.size, 1, MAX_GAINS)
        if not self.gains.any() or not self.size_m:
            raise TreadleError("a surface needs a size, and gains that are not all 0.")
        self.young_gpa = (
            None if young_gpa is None else finite_array("young_gpa", young_gpa, (count,))
        )

    @property
    def size_m(self) -> float:
        """Gives the longest side of the mesh's bounding box."""
        return float(np.ptp(self.vertices_m, axis=0).max())

    def __repr__(self) -> str:
        return f"Surface({len(self.vertices_m)} vertices, size_m={self.size_m:.3g})"

    def gains_at(self, point_m: ArrayLike) -> NDArray[np.float64]:
        """Returns each mode's gain at the point of the surface that is nearest to `point_m`."""
        point = finite_array("a point", point_m, (3,))
        gains = np.empty(self.gains.shape[1], np.float32)
        lib.treadle_surface_gains(self.pointer, point.tolist(), ffi.from_buffer("float[]", gains))
        return gains.astype(float)

    def points_over(self, along: ArrayLike, across: ArrayLike) -> NDArray[np.float64]:
        """Returns points on the broadest face of the mesh's bounding box.

        `along` spans its length from -1 to 1, and `across` its width.
        """
        low, high = self.vertices_m.min(axis=0), self.vertices_m.max(axis=0)
        fractions = np.stack(np.broadcast_arrays(along, across, 1.0), axis=-1)
        ranks = np.argsort(np.argsort(low - high, kind="stable"))
        return np.asarray(low + (high - low) * (1 + fractions[..., ranks]) / 2, float)

    @property
    def pointer(self) -> Any:
        """Gives a pointer to a `treadle_surface`, which is valid for as long as this lives."""
        return self._searchable[0]

    @cached_property
    def _searchable(self) -> tuple[Any, Memory]:
        """Builds the `treadle_surface` once, and gives it with the memory that holds it."""
        faces, boxes = _box_tree(self.vertices_m, self.faces)
        memory = Memory()
        fields = {
            "mode_count": self.gains.shape[1],
            "leaf_count": len(boxes) // 2,
            "vertices_m": memory.array(self.vertices_m, "float *"),
            "faces": memory.array(faces, "int32_t *"),
            "boxes_m": memory.array(boxes, "float *"),
            "gains": memory.array(self.gains, "float *"),
        }
        return memory.new("treadle_surface *", fields), memory


def _box_tree(vertices: Samples, faces: NDArray[np.int32]) -> tuple[NDArray[np.int32], Samples]:
    """Builds the bounding-box tree of a `treadle_surface`.

    It returns the faces in the order of the leaves, and the boxes.
    """
    depth = ((len(faces) - 1) // lib.TREADLE_LEAF_FACES).bit_length()
    # Some faces come twice, which makes the tree complete.
    order = np.resize(np.arange(len(faces)), lib.TREADLE_LEAF_FACES << depth)
    centres = vertices[faces].mean(axis=1).T
    for level in range(depth):
        order = order.reshape(2**level, -1)
        places = centres[:, order]
        along = places[np.ptp(places, axis=2).argmax(axis=0), np.arange(len(order))]
        order = np.take_along_axis(order, along.argpartition(along.shape[1] // 2), axis=1)
    faces = faces[order.ravel()]
    corners = vertices[faces].reshape(2**depth, -1, 3)
    boxes = np.zeros((2 << depth, 2, 3), np.float32)
    boxes[2**depth :] = np.stack([corners.min(axis=1), corners.max(axis=1)], axis=1)
    for count in 2 ** np.arange(depth)[::-1]:
        halves = boxes[2 * count : 4 * count].reshape(count, 4, 3)
        boxes[count : 2 * count] = np.stack([halves.min(axis=1), halves.max(axis=1)], axis=1)
    return faces, boxes
