"""A thing that rings when it is touched, and the file that holds it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treadle.engine.array_files import ArrayFormat, is_array_file
from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.native import Samples
from treadle.engine.output_files import AUDIO_FORMATS
from treadle.engine.text_files import path_of_named
from treadle.plugins.modes import Modes, checked_modes
from treadle.plugins.sounding_object.surface import Surface, finite_array

FORMAT = ArrayFormat("sounding object", 1, "treadle object", largest_bytes=2**29)
BUILT_IN = {
    path.stem: path for path in sorted(Path(__file__).with_name("objects").glob("*.object"))
}
MOST_MODES = 512
LONGEST_RESIDUAL_S = 2.0
LARGEST_STUDIO_BYTES = 2**28
MODE_ARRAYS = ("frequencies_hz", "decays_s", "gains")
SURFACE_ARRAYS = ("vertices_m", "faces", "gains", "young_gpa")
# By extension: what users may give in an object's place, and the command that makes one of it.
MAKERS = dict.fromkeys(AUDIO_FORMATS, "fit")
MAKERS |= dict.fromkeys((".stl", ".obj", ".ply", ".glb", ".gltf", ".off"), "analyse")


def is_object_file(source: object) -> bool:
    """A recording or a mesh is refused here, or it would be read as a preset and fail obscurely."""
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
    """What a recorded hit holds besides its modes, from its onset, on the scale of their gains."""

    samples: Samples = field(repr=False)
    rate_hz: int

    def __init__(self, samples: ArrayLike, rate_hz: int) -> None:
        self.samples = finite_array("a residual", samples, (None,))
        self.rate_hz = checked_integer("a residual's rate_hz", rate_hz, 1000, 768_000)
        checked_number("a residual's length in seconds", self.duration_s, 1e-6, LONGEST_RESIDUAL_S)

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


@dataclass(frozen=True, eq=False)
class SoundingObject:
    """Up to 512 modes, from low to high, and what else is known of the thing that has them.

    A sharp tap is heard with the amplitudes `modes.gains`, times the gains of the `surface` at that
    point if there is one. Only their ratios matter: players set the level. `studio` holds arrays
    that no player reads, such as what a design needs to go on.
    """

    modes: Modes
    surface: Surface | None = None
    residual: Residual | None = None
    studio: Mapping[str, NDArray[Any]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        count = len(checked_modes(self.modes, "SoundingObject"))
        checked_integer("the number of an object's modes", count, 1, MOST_MODES)
        if (np.diff(self.modes.frequencies_hz) < 0).any():
            raise TreadleError("an object's modes must be in order, from low to high.")
        if self.surface and self.surface.gains.shape[1] != count:
            raise TreadleError(
                f"the surface has gains for {self.surface.gains.shape[1]} modes, not {count}."
            )
        if not (self.modes.gains * (self.surface.gains.any(axis=0) if self.surface else 1)).any():
            raise TreadleError("an object needs a mode whose gain is not 0.")
        arrays = [np.asarray(array) for array in self.studio.values()]
        if any(array.dtype.hasobject for array in arrays):
            raise TreadleError("an object's studio arrays must hold numbers or text.")
        studio_bytes = sum(array.nbytes for array in arrays)
        checked_integer("the bytes of the studio arrays", studio_bytes, 0, LARGEST_STUDIO_BYTES)

    def modes_at(self, point_m: ArrayLike) -> Modes:
        """As a tap at the nearest point of the surface is heard. The loudest has a gain of 1."""
        gains = self.modes.gains * (self.surface.gains_at(point_m) if self.surface else 1)
        return Modes(
            self.modes.frequencies_hz, self.modes.decays_s, gains / (np.abs(gains).max() or 1)
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """An old file at `path` stays whole until the new one is."""
        arrays = {f"modes.{name}": getattr(self.modes, name) for name in MODE_ARRAYS}
        if self.surface:
            parts = {f"surface.{name}": getattr(self.surface, name) for name in SURFACE_ARRAYS}
            arrays |= {name: array for name, array in parts.items() if array is not None}
        if self.residual:
            arrays["residual.samples"] = self.residual.samples
            arrays["residual.rate_hz"] = self.residual.rate_hz
        arrays |= {f"studio.{name}": array for name, array in self.studio.items()}
        FORMAT.save(Path(path), {}, arrays)

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> Self:
        """`source` is a file, or else a built-in name."""
        path = Path(source) if is_object_file(source) else path_of_named(source, "object", BUILT_IN)
        with FORMAT.reading(path) as (_, arrays):

            def part(prefix: str) -> dict[str, Any]:
                names = (name for name in arrays if name.startswith(prefix))
                return {name.removeprefix(prefix): arrays[name][()] for name in names}

            surface, residual = part("surface."), part("residual.")
            try:
                return cls(
                    Modes(**part("modes.")),
                    Surface(**surface) if surface else None,
                    Residual(**residual) if residual else None,
                    {name: np.asarray(array) for name, array in part("studio.").items()},
                )
            except TreadleError as error:
                raise ValueError(error) from None
