"""The skin of a sounding object, and how each mode moves it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.native import Samples

MOST_VERTICES, MOST_FACES = 100_000, 250_000
MOST_GAINS = 2**24  # vertices times modes: 64 MB


def finite_array(name: str, values: ArrayLike, shape: tuple[int | None, ...]) -> Samples:
    """A read-only copy in single precision. None in `shape` is any length."""
    try:
        with np.errstate(over="ignore"):
            array = np.array(values, np.float32, order="C")
    except (TypeError, ValueError):
        raise TreadleError(f"{name} must be an array of numbers.") from None
    if array.ndim != len(shape) or any(
        wanted not in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
    ):
        wanted_shape = " by ".join("any" if length is None else str(length) for length in shape)
        raise TreadleError(f"{name} must have the shape {wanted_shape}, not {array.shape}.")
    if not np.isfinite(array).all():
        raise TreadleError(f"{name} holds NaN or infinity.")
    array.flags.writeable = False
    return array


@dataclass(init=False, eq=False, repr=False)
class Surface:
    """A triangle mesh in metres, in the object's own axes.

    `gains` is vertices by modes: each mode's motion along the outward normal, with its sign, for
    mode shapes of unit modal mass (so in 1/sqrt(kg)). Between vertices it is interpolated, so the
    triangles should be small beside the shortest wave. `young_gpa` is the stiffness at each vertex.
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
        count = checked_integer("the number of vertices", len(self.vertices_m), 3, MOST_VERTICES)
        corners = finite_array("faces", faces, (None, 3))
        checked_integer("the number of faces", len(corners), 1, MOST_FACES)
        if corners.min() < 0 or corners.max() >= count or (corners % 1).any():
            raise TreadleError(f"faces must hold the numbers of vertices, 0 to {count - 1}.")
        self.faces = corners.astype(np.int32)
        self.faces.flags.writeable = False
        self.gains = finite_array("gains", gains, (count, None))
        checked_integer("vertices times modes", self.gains.size, 1, MOST_GAINS)
        if not self.gains.any() or not self.size_m:
            raise TreadleError("a surface needs a size, and gains that are not all 0.")
        self.young_gpa = (
            None if young_gpa is None else finite_array("young_gpa", young_gpa, (count,))
        )

    @property
    def size_m(self) -> float:
        """The longest side of the box around it."""
        return float(np.ptp(self.vertices_m, axis=0).max())

    def __repr__(self) -> str:
        return f"Surface({len(self.vertices_m)} vertices, size_m={self.size_m:.3g})"

    def gains_at(self, point_m: ArrayLike) -> NDArray[np.float64]:
        """Of each mode, at the point of the surface that is nearest to `point_m`."""
        point = finite_array("a point", point_m, (3,))
        nearest = np.linalg.norm(self.vertices_m - point, axis=1).argmin()
        return np.asarray(self.gains[nearest], float)
