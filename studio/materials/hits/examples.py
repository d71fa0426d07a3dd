"""Makes the training examples for the GAN that generates impact sounds: augmented recordings,
physically modelled hits, and mixtures of two materials.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import soxr
from numpy.typing import NDArray

from treadle.engine.native import Samples
from treadle.plugins.material_hits.spectrogram import (
    BINS,
    HIT_FRAMES,
    RATE_HZ,
    levels_of,
    spectra_of,
)
from treadle.studio.materials.hits.modelled import FAMILIES, modelled_hit
from treadle.studio.materials.hits.recordings import SOURCE_RATE_HZ

VARIANTS = 1500
MODELLED_OBJECTS = 120
MIXED_FRACTION = 0.15
TRANSPOSITION_SEMITONES = 3.0
EQUALISER_DB = 2.5
ADDED_FALL_PER_S = (-3, 6)
FADE_FRAMES = 1600

_TIME_S = np.arange(HIT_FRAMES) / RATE_HZ
_FADE = np.r_[np.ones(HIT_FRAMES - FADE_FRAMES), np.hanning(2 * FADE_FRAMES)[FADE_FRAMES:]]


def faded(hit: Samples) -> Samples:
    """Returns a hit's samples truncated to the length that the GAN generates (0.4 s), with a
    fade-out.
    """
    return np.asarray(hit[:HIT_FRAMES] * _FADE, np.float32)


def varied_magnitudes(hit: Samples, random: np.random.Generator) -> Samples:
    """Returns the normalised magnitude spectrogram of a hit, with random pitch, damping and EQ.

    These augmentations simulate a different object size, support and listening position.
    """
    speed = 2 ** (random.uniform(-1, 1) * TRANSPOSITION_SEMITONES / 12)
    played = soxr.resample(hit, speed * SOURCE_RATE_HZ, RATE_HZ)[:HIT_FRAMES]
    damped = played * np.exp(-random.uniform(*ADDED_FALL_PER_S) * _TIME_S)
    # Nine random points, closer together in the bass.
    curve_db = np.interp(np.sqrt(np.arange(BINS)), range(0, 17, 2), random.normal(size=9))
    magnitudes = np.abs(spectra_of(faded(damped))) * 10 ** (EQUALISER_DB * curve_db / 20)
    return np.asarray(magnitudes / np.linalg.norm(magnitudes), np.float32)


class HitExamples:
    """HitExamples draws batches of augmented hit spectrograms for training.

    Each example is made when it is first drawn, and depends on its number and `seed` alone.
    """

    def __init__(
        self, hits: Mapping[str, Sequence[Samples]], modelled_fraction: float, seed: int
    ) -> None:
        self.labels = tuple(hits)
        self._hits, self._modelled_fraction, self._seed = hits, modelled_fraction, seed
        self._objects: dict[tuple[int, int], Samples] = {}
        self._variants: dict[tuple[int, int], NDArray[np.float16]] = {}

    def batch(self, count: int, random: np.random.Generator) -> tuple[Samples, Samples]:
        """Returns `count` random training spectrograms as log magnitudes, and the fraction of each
        material in each, with the shape (count, materials).
        """
        levels, fractions = [], np.zeros((count, len(self.labels)), np.float32)
        # The materials come in rotation, and in pairs, which the energy distance needs.
        firsts = random.integers(len(self.labels)) + np.arange(count) // 2
        for row, first in zip(fractions, firsts, strict=True):
            fraction = random.uniform(0.5, 1) if random.random() < MIXED_FRACTION else 1
            row[first % len(row)] += fraction
            row[random.integers(len(row))] += 1 - fraction
            power = sum(
                row[label] * self._magnitudes(int(label), int(random.integers(VARIANTS))) ** 2
                for label in np.flatnonzero(row)
            )
            levels.append(levels_of(np.sqrt(power)))
        return np.stack(levels), fractions

    def _magnitudes(self, label: int, number: int) -> Samples:
        """Returns the magnitude spectrogram of augmented example `number` of the material `label`,
        computed on first use and then cached.
        """
        if (label, number) not in self._variants:
            random = np.random.default_rng([self._seed, label, number, 1])
            name = self.labels[label]
            if name in FAMILIES and random.random() < self._modelled_fraction:
                hit = self._modelled(label, int(random.integers(MODELLED_OBJECTS)))
            else:
                hit = self._hits[name][int(random.integers(len(self._hits[name])))]
            # Scaled so that quiet cells keep their precision in 16 bits.
            self._variants[label, number] = (1e4 * varied_magnitudes(hit, random)).astype("f2")
        return self._variants[label, number].astype(np.float32)

    def _modelled(self, label: int, number: int) -> Samples:
        """Returns a synthesised hit on random object `number` of the material `label`, rendered on
        first use and then cached.
        """
        if (label, number) not in self._objects:
            random = np.random.default_rng([self._seed, label, number, 2])
            self._objects[label, number] = modelled_hit(self.labels[label], random)
        return self._objects[label, number]
