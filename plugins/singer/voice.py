"""Defines a singing voice, as a sequence of spectral envelopes for each mora, and its file
format.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.files.array_archive import ArrayFormat
from treadle.engine.files.text import path_of_named
from treadle.engine.native import lib
from treadle.plugins.shared.morae import MORAE, SOUNDS_LIKE, VOWELS, consonant_of, vowel_of

FORMAT = ArrayFormat("voice", 1, "treadle voice build", max_bytes=2**24, compressed=True)
BUILT_IN = {path.stem: path for path in Path(__file__).with_name("voices").glob("*.voice")}
SHAPE_S = 0.005
TOP_HZ = 16_000.0
MEL_KNEE_HZ = 700.0
BANDS_HZ = MEL_KNEE_HZ * np.expm1(np.linspace(0, np.log1p(TOP_HZ / MEL_KNEE_HZ), lib.SINGER_BANDS))
# A stored byte is a power per hertz, in steps above a floor. A held vowel's whole power is 1.
FLOOR_DB, STEP_DB = -130.0, 0.5
VOICELESS = {"k", "ky", "s", "sh", "t", "ty", "ts", "ch", "h", "hy", "f", "p", "py"}
# The consonant to try when a voice lacks one. Every chain ends at the bare vowel.
NEAREST_CONSONANT = {
    **{"s": "sh", "z": "j", "t": "ch", "d": "j", "ts": "ch", "ch": "sh", "j": "g", "f": "h"},
    **{"v": "b", "b": "m", "p": "b", "g": "k", "ty": "ch", "dy": "j", "sh": "h"},
    **{first + "y": first for first in "knhmrgbp"},
}
# Before e and u these are nearer than the above.
NEAREST_MORA = {"しぇ": "せ", "じぇ": "ぜ", "ちぇ": "て", "つぇ": "て", "とぅ": "つ", "どぅ": "ず"}


@dataclass(frozen=True)
class Articulation:
    """Holds the sequence of spectral envelopes with which one mora is sung.

    `levels` has shape (envelopes, 2, bands), with the voiced part first and the noise second. The
    last envelope is sustained.
    """

    levels: NDArray[np.uint8]
    # The first shape after a stop's closure, and the first of the vowel.
    audible: int
    vowel: int


@dataclass(frozen=True)
class Voice:
    """Holds a singing voice: the spectral envelopes of each mora, and the credit for its source."""

    morae: Mapping[str, Articulation]
    credit: str = ""

    def sung_for(self, mora: str) -> str:
        """Returns `mora` if the voice has it, or else the most similar mora with the same vowel."""
        for candidate in (mora, SOUNDS_LIKE.get(mora), NEAREST_MORA.get(mora)):
            if candidate and candidate in self.morae:
                return candidate
        consonant, vowel = consonant_of(mora), vowel_of(mora).replace("n", "u")
        having = {consonant_of(each): each for each in self.morae if vowel_of(each) == vowel}
        while consonant and consonant not in having:
            consonant = NEAREST_CONSONANT.get(consonant, "")
        return having[consonant]

    def substitutes(self) -> dict[str, str]:
        """Returns what is sung in place of each mora that the voice lacks."""
        lacking = (mora for mora in MORAE if mora not in self.morae and mora not in SOUNDS_LIKE)
        return {mora: self.sung_for(mora) for mora in lacking}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the voice to a file, atomically."""
        rows = {mora: [len(it.levels), it.audible, it.vowel] for mora, it in self.morae.items()}
        levels = np.concatenate([each.levels for each in self.morae.values()])
        FORMAT.save(Path(path), {"credit": self.credit, "morae": rows}, {"levels": levels})

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Voice":
        """Loads a voice from a built-in name or a file from `treadle voice build`."""
        path = path_of_named(source, "voice", BUILT_IN)
        if os.path.isdir(path):  # noqa: PTH112 (never raises)
            raise TreadleError(
                f"{path} is a folder, not a voice. "
                f"If it is an UTAU bank, make one of it: treadle voice build {path} -o VOICE"
            )
        with FORMAT.reading(path) as (header, arrays):
            return cls(_unpacked(header["morae"], arrays["levels"]), str(header["credit"]))


def lacking_vowels(morae: Mapping[str, object]) -> list[str]:
    """Returns the bare vowels that are not among `morae`. A voice needs them all."""
    return [vowel for vowel in MORAE[: len(VOWELS)] if vowel not in morae]


def _unpacked(rows: Mapping[str, list[int]], levels: NDArray[np.uint8]) -> dict[str, Articulation]:
    """Splits a voice file's array of spectral envelopes into an Articulation for each mora.

    It raises ValueError if the array does not match the index in `rows`, or a vowel is missing.
    """
    if levels.dtype != np.uint8 or levels.shape[1:] != (2, len(BANDS_HZ)):
        raise ValueError(levels.shape)
    morae, start = {}, 0
    for mora, (count, audible, vowel) in rows.items():
        if not 0 <= audible <= vowel < count <= len(levels) - start:
            raise ValueError(mora)
        if mora in MORAE:
            morae[mora] = Articulation(levels[start : start + count], int(audible), int(vowel))
        start += count
    if lacking_vowels(morae):
        raise ValueError("vowels")
    return morae
