"""Reads the measured HRTF sets that a generator is trained on, interpolates them onto one grid of
directions, and normalises their levels.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.plugins.binaural import Hrtf
from treadle.plugins.binaural.sphere import Floats
from treadle.studio.personal_hrtf.cues import Cues, cues_of, spectral_distance_db
from treadle.studio.personal_hrtf.generator import MIN_PEOPLE, Generator
from treadle.studio.personal_hrtf.grid import mirror_rows, symmetric_grid
from treadle.studio.shared.folders import visible_entries

log = logging.getLogger("treadle")

MIN_DIRECTIONS = 24


@dataclass(frozen=True)
class Heads:
    """Heads holds the measured HRTF cues (each ear's delay and spectrum) of several people, on one
    grid of directions.

    `cues` has the shape (people, directions, 2, channels).
    """

    directions_deg: Floats
    cues: Cues
    credit: str = ""

    @classmethod
    def of(
        cls, sets: Sequence[Hrtf], progress: Callable[[float], None] = lambda fraction: None
    ) -> Self:
        """Converts HRTF sets to cues (each ear's delay and spectrum) on one common grid of
        directions.

        The grid is that of the set with the median number of directions, made left-right symmetric.
        """
        middle = sorted(sets, key=lambda hrtf: len(hrtf.directions_deg))[len(sets) // 2]
        grid_deg = symmetric_grid(middle.directions_deg)
        cues = []
        for hrtf in sets:
            cues.append(cues_of(hrtf, grid_deg))
            progress(len(cues) / len(sets))
        credits = dict.fromkeys(hrtf.credit for hrtf in sets if hrtf.credit)
        return cls(grid_deg, np.stack(cues), "\n".join(credits))

    def left_ears(self) -> Cues:
        """Returns the HRTF cues of every person's left ear, followed by those of every right ear
        mirrored into a left ear. The shape is (ears, directions, channels).
        """
        mirrored = self.cues[:, mirror_rows(self.directions_deg), 1]
        return np.concatenate([self.cues[:, :, 0], mirrored])

    def error_db(self, generator: Generator) -> float:
        """Returns the generator's reconstruction error: the mean log-spectral distance between each
        person's measured HRTFs and those generated for that person.
        """
        pairs = zip(np.eye(generator.heads), self.cues, strict=False)
        return float(np.mean([spectral_distance_db(generator.cues(it), own) for it, own in pairs]))


def read_sets(
    folder: Path, progress: Callable[[float], None] = lambda fraction: None
) -> list[Hrtf]:
    """Loads the SOFA files of a folder, one for each person.

    What cannot be used is named in a warning.
    """
    if not folder.is_dir():
        raise TreadleError(f"{folder} is not a folder. Give one with a SOFA file for each person.")
    notes: list[str] = []
    sets = []
    entries = list(visible_entries(folder, notes))
    for number, path in enumerate(entries, 1):
        try:
            sets.append(usable_set(path))
        except TreadleError as error:
            notes.append(f"Left out: {error}")
        progress(number / len(entries))
    for note in notes:
        log.warning("%s", note)
    if len(sets) < MIN_PEOPLE:
        raise TreadleError(
            f"{folder} needs SOFA files of at least {MIN_PEOPLE} people, and has {len(sets)}."
        )
    return sets


def usable_set(path: Path) -> Hrtf:
    """Loads an HRTF set, or raises TreadleError if it is not SOFA or has too few directions."""
    if path.suffix.lower() != ".sofa":
        raise TreadleError(f"{path} is not a .sofa file.")
    hrtf = Hrtf.load(path)
    if (count := len(hrtf.directions_deg)) < MIN_DIRECTIONS:
        raise TreadleError(f"{path} has {count} directions, and needs {MIN_DIRECTIONS}.")
    return hrtf
