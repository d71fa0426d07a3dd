"""Defines SoundingObject, a thing that rings when it is touched, and the file that holds it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.files.array_archive import ArrayFormat, is_array_file
from treadle.engine.files.audio import AUDIO_SUFFIXES
from treadle.engine.files.text import path_of_named
from treadle.engine.native import Samples
from treadle.plugins.modal.modes import Modes, checked_modes
from treadle.plugins.shared.finite_arrays import finite_array
from treadle.plugins.sounding_object.surface import Surface

FORMAT = ArrayFormat("sounding object", 1, "treadle object", max_bytes=2**29)
BUILT_IN = {
    path.stem: path for path in sorted(Path(__file__).with_name("objects").glob("*.object"))
}
MAX_MODES = 512
MAX_RESIDUAL_S = 2.0
MAX_STUDIO_BYTES = 2**28
MODE_ARRAYS = ("frequencies_hz", "decays_s", "gains")
SURFACE_ARRAYS = ("vertices_m", "faces", "gains", "young_gpa")
MESH_SUFFIXES = (".stl", ".obj", ".ply", ".glb", ".gltf", ".off")
# By extension: what users may give in an object's place, and the command that makes one of it.
MAKERS = dict.fromkeys(AUDIO_SUFFIXES, "fit") | dict.fromkeys(MESH_SUFFIXES, "analyse")


def is_object_file(source: object) -> bool:
    """Returns whether `source` names a file in Treadle's array format, which sounding objects use.

    An audio file or a mesh raises an error here, or it would be read as a preset and fail
    obscurely.
    """
    if is_array_file(source):
        return True
    if isinstance(source, str | os.PathLike) and (maker := MAKERS.get(Path(source).suffix.lower())):
        raise TreadleError(
            f"{source} is not a sounding object. "
            f"Make one of it: treadle object {maker} {source} -o OBJECT"
        )
    return False


@dataclass(init=False, eq=False)
class Residual:
    """Holds the noise of a recorded hit that its modes do not account for.

    It starts at the onset, and is on the scale of the modes' gains.
    """

    samples: Samples = field(repr=False)
    rate_hz: int

    def __init__(self, samples: ArrayLike, rate_hz: int) -> None:
        self.samples = finite_array("a residual", samples, (None,))
        self.rate_hz = checked_integer("a residual's rate_hz", rate_hz, 1000, 768_000)
        checked_number("a residual's length in seconds", self.duration_s, 1e-6, MAX_RESIDUAL_S)

    @property
    def duration_s(self) -> float:
        """Gives the length of the residual."""
        return len(self.samples) / self.rate_hz


@dataclass(frozen=True, eq=False)
class Parts:
    """Holds a sounding object's optional data: its surface mesh, residual noise and studio arrays.

    A sharp tap excites each mode by its gain times the gain of the `surface` at that point.
    `studio` holds arrays that only the offline tools read, such as the state needed to resume an
    optimisation.
    """

    surface: Surface | None = None
    residual: Residual | None = None
    studio: Mapping[str, NDArray[Any]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        arrays = [np.asarray(array) for array in self.studio.values()]
        if any(array.dtype.hasobject for array in arrays):
            raise TreadleError("an object's studio arrays must hold numbers or text.")
        studio_bytes = sum(array.nbytes for array in arrays)
        checked_integer("the bytes of the studio arrays", studio_bytes, 0, MAX_STUDIO_BYTES)

    def arrays(self) -> dict[str, Any]:
        """Returns the parts as arrays, under the names that they have in an object's file."""
        arrays = {f"studio.{name}": array for name, array in self.studio.items()}
        if self.surface:
            named = {f"surface.{name}": getattr(self.surface, name) for name in SURFACE_ARRAYS}
            arrays |= {name: array for name, array in named.items() if array is not None}
        if self.residual:
            arrays["residual.samples"] = self.residual.samples
            arrays["residual.rate_hz"] = np.array(self.residual.rate_hz)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Makes the parts from the arrays of an object's file."""
        surface, residual = _group(arrays, "surface."), _group(arrays, "residual.")
        return cls(
            Surface(**surface) if surface else None,
            Residual(**residual) if residual else None,
            {name: np.asarray(array) for name, array in _group(arrays, "studio.").items()},
        )


class SoundingObject:
    """Describes a resonating object by up to 512 modes, sorted from low to high frequency.

    An object made from `modes` alone sounds the same wherever it is touched. One that
    `treadle object` has made, and `load` reads, also holds its surface mesh or the residual noise
    of a recorded hit. The node that plays the object sets its level.
    """

    def __init__(self, modes: Modes) -> None:
        count = len(checked_modes(modes, "SoundingObject"))
        checked_integer("the number of an object's modes", count, 1, MAX_MODES)
        if (np.diff(modes.frequencies_hz) < 0).any():
            raise TreadleError("an object's modes must be in order, from low to high.")
        _refuse_silence(modes.gains)
        self._modes, self._parts = modes, Parts()

    @property
    def modes(self) -> Modes:
        """Gives the object's modes, from low to high."""
        return self._modes

    @property
    def bounds_m(self) -> NDArray[np.float64]:
        """Gives the lowest and the highest corner of the box around its surface.

        Both are 0 if it has no surface.
        """
        vertices_m = self._parts.surface.vertices_m if self._parts.surface else np.zeros((1, 3))
        return np.array([vertices_m.min(axis=0), vertices_m.max(axis=0)], float)

    def modes_at(self, point_m: ArrayLike) -> Modes:
        """Returns the modes as they are heard after a tap on the surface nearest to `point_m`.

        The loudest has a gain of 1.
        """
        modes, surface = self._modes, self._parts.surface
        gains = modes.gains * (surface.gains_at(point_m) if surface else 1)
        return Modes(modes.frequencies_hz, modes.decays_s, gains / (np.abs(gains).max() or 1))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the object to a file, atomically: a failed write leaves any old file intact."""
        arrays = {f"modes.{name}": getattr(self._modes, name) for name in MODE_ARRAYS}
        FORMAT.save(Path(path), {}, arrays | self._parts.arrays())

    @staticmethod
    def load(source: str | os.PathLike[str]) -> "SoundingObject":
        """Loads an object from a file, or else by its built-in name."""
        path = Path(source) if is_object_file(source) else path_of_named(source, "object", BUILT_IN)
        with FORMAT.reading(path) as (_, arrays):
            try:
                return with_parts(Modes(**_group(arrays, "modes.")), Parts.from_arrays(arrays))
            except TreadleError as error:
                raise ValueError(error) from None

    def __repr__(self) -> str:
        return f"SoundingObject({self._modes!r})"


def with_parts(modes: Modes, parts: Parts) -> SoundingObject:
    """Returns a SoundingObject with these modes, and the surface mesh, residual noise and studio
    arrays in `parts`.

    Parts is not a public type, so this is a function for `treadle.studio`, and not a method.
    """
    thing = SoundingObject(modes)
    if parts.surface:
        if (count := parts.surface.gains.shape[1]) != len(modes):
            raise TreadleError(f"the surface has gains for {count} modes, not {len(modes)}.")
        _refuse_silence(modes.gains * parts.surface.gains.any(axis=0))
    thing._parts = parts
    return thing


def parts_of(thing: SoundingObject) -> Parts:
    """Returns an object's surface mesh, its residual noise and the arrays kept for offline
    tools.
    """
    return thing._parts


def _refuse_silence(gains: NDArray[np.floating]) -> None:
    if not gains.any():
        raise TreadleError("an object needs a mode whose gain is not 0.")


def _group(arrays: Mapping[str, NDArray[Any]], prefix: str) -> dict[str, Any]:
    """Returns the arrays whose names begin with `prefix`, under the rest of their names.

    An array of no dimensions becomes its number.
    """
    names = (name for name in arrays if name.startswith(prefix))
    return {name.removeprefix(prefix): arrays[name][()] for name in names}
