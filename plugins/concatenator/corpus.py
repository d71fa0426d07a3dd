"""Defines the corpus for concatenative synthesis, and its file format.

A corpus is recordings cut into short units, each with its audio descriptors.
"""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.files.array_archive import ArrayFormat
from treadle.engine.files.atomic_write import writing
from treadle.engine.native import Samples
from treadle.plugins.concatenator.descriptors import DESCRIPTORS

FORMAT = ArrayFormat("corpus", 1, "treadle corpus build", max_bytes=2**33)
CORPUS_RATE_HZ = 48_000
MIN_UNIT_MS, MAX_UNIT_MS = 12, 500
STREAMS = ("air", "contact")
ARRAYS = ("samples", "gains", "descriptors")
# These limits are beyond any recording, and short of what overflows when it is played.
MAX_GAIN, MAX_DESCRIPTOR = 1e4, 1e24


@dataclass(frozen=True, eq=False)
class Units:
    """Holds equal-length slices (units) of recorded sound, with their audio descriptors.

    They belong to one surface and one stream: "air" for sound, or "contact" for vibration. Each
    unit has its own gain, so quiet ones keep the full 16-bit resolution.
    """

    samples: NDArray[np.int16]  # units by frames by channels
    gains: Samples
    descriptors: Samples  # units by DESCRIPTORS
    # This is true if they were made from the other stream, for want of a recording.
    derived: bool = False

    def __post_init__(self) -> None:
        count, _, channels = self.samples.shape
        if not (
            count > 0
            and channels in (1, 2)
            and self.samples.dtype == np.int16
            and self.gains.dtype == self.descriptors.dtype == np.float32
            and self.gains.shape == (count,)
            and self.descriptors.shape == (count, len(DESCRIPTORS))
            and (np.abs(self.gains) < MAX_GAIN).all()
            and (np.abs(self.descriptors) < MAX_DESCRIPTOR).all()
        ):
            raise ValueError("its units do not match their descriptions")

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def unit_frames(self) -> int:
        """Returns the length of each unit, in frames at CORPUS_RATE_HZ."""
        return int(self.samples.shape[1])

    @property
    def duration_s(self) -> float:
        """Returns the length of all the units together, in seconds."""
        return len(self) * self.unit_frames / CORPUS_RATE_HZ

    def column(self, descriptor: str) -> Samples:
        """Returns every unit's value of the named descriptor."""
        return self.descriptors[:, DESCRIPTORS.index(descriptor)]

    def sound(self) -> Samples:
        """Returns all the units end to end, as frames by channels."""
        return (self.samples * self.gains[:, None, None]).reshape(-1, self.samples.shape[2])


# A corpus's units are keyed by surface, then by stream.
CorpusUnits = Mapping[str, Mapping[str, Units]]


class Corpus:
    """Holds the recordings that a Concatenator plays, cut into short units.

    Each surface has units of sound for the headphones, and units of vibration for the shaker.

    It comes from `load`, or from `build_corpus` or `corpus_from_sounds` in `treadle.studio.corpus`.
    """

    _units: CorpusUnits
    _messages: tuple[str, ...]

    def __init__(self) -> None:
        raise TreadleError(
            "a Corpus comes from Corpus.load, or from build_corpus or corpus_from_sounds in "
            "treadle.studio.corpus."
        )

    @property
    def surfaces(self) -> tuple[str, ...]:
        """Returns the names of the corpus's surfaces, in order."""
        return tuple(self._units)

    @property
    def durations_s(self) -> dict[str, float]:
        """Returns how many seconds of sound the corpus holds of each surface."""
        return {surface: streams["air"].duration_s for surface, streams in self._units.items()}

    @property
    def unit_ms(self) -> float:
        """Returns the length of every unit, in milliseconds."""
        return 1000 * unit_frames_of(self) / CORPUS_RATE_HZ

    @property
    def messages(self) -> tuple[str, ...]:
        """Returns the messages from building the corpus, which say what was skipped or derived."""
        return self._messages

    def __repr__(self) -> str:
        return f"Corpus(surfaces={self.surfaces}, unit_ms={self.unit_ms:g})"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the corpus to a file, atomically: a failed write leaves any old file intact."""
        with writing(Path(path)) as scratch:
            write_corpus(self, scratch)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Corpus":
        """Reads a corpus from a file that `save` or `treadle corpus build` wrote."""
        path = Path(path)
        if path.is_dir():
            raise TreadleError(
                f"{path} is a folder, not a corpus. "
                f"Make one of it: treadle corpus build {path} -o CORPUS"
            )
        with FORMAT.reading(path) as (header, arrays):
            return _stored_corpus(header, arrays)


def corpus_from_units(units: CorpusUnits, messages: Iterable[str]) -> Corpus:
    """Returns a Corpus of these units.

    It raises ValueError unless all the units have the same length, within the supported range.
    """
    corpus = Corpus.__new__(Corpus)
    corpus._units, corpus._messages = units, tuple(messages)
    lengths = {streams[stream].unit_frames for streams in units.values() for stream in STREAMS}
    if len(lengths) != 1 or not MIN_UNIT_MS <= corpus.unit_ms <= MAX_UNIT_MS:
        raise ValueError("its units are not of one playable length")
    return corpus


def units_in(corpus: Corpus) -> CorpusUnits:
    """Returns a corpus's units, by surface and then by stream."""
    return corpus._units


def unit_frames_of(corpus: Corpus) -> int:
    """Returns the length of the corpus's units, in frames at CORPUS_RATE_HZ."""
    return corpus._units[corpus.surfaces[0]]["air"].unit_frames


def write_corpus(corpus: Corpus, scratch: Path) -> None:
    """Writes a corpus straight to `scratch`, for a caller that moves the file into place itself."""
    arrays: dict[str, Any] = {
        f"{index}_{stream}_{name}": getattr(streams[stream], name)
        for index, streams in enumerate(corpus._units.values())
        for stream in STREAMS
        for name in ARRAYS
    }
    surfaces = [
        {"name": name, "derived": [stream for stream in STREAMS if streams[stream].derived]}
        for name, streams in corpus._units.items()
    ]
    FORMAT.write(scratch, {"surfaces": surfaces, "notes": corpus.messages}, arrays)


def _stored_corpus(header: Mapping[str, Any], arrays: Mapping[str, Any]) -> Corpus:
    """Builds a Corpus from the header and the arrays of its file."""

    def read_units(index: int, stream: str) -> Units:
        samples, gains, values = (arrays[f"{index}_{stream}_{name}"] for name in ARRAYS)
        return Units(samples, gains, values, stream in header["surfaces"][index]["derived"])

    units = {
        str(surface["name"]): {stream: read_units(index, stream) for stream in STREAMS}
        for index, surface in enumerate(header["surfaces"])
    }
    return corpus_from_units(units, map(str, header["notes"]))
