"""Plays the Singer from a score, and measures its pitch and timing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import treadle
from benchmarks.shared.singing.score import Score
from benchmarks.shared.timing import RATE_HZ
from treadle.engine.graph.patch import Patch
from treadle.engine.native import Samples
from treadle.plugins.shared.morae import MORAE
from treadle.plugins.singer import Singer

Note = tuple[float, int, str | None, float]
MELODY = (0, 2, 4, 7, 4, 2, 5, 4)
START_S = 0.1003


def patch_of(notes: Sequence[Note], **options: Any) -> Patch:
    """Returns a patch in which a Singer sings these notes."""
    patch = Patch()
    patch.headphones(Singer(Score(notes), **options))
    return patch


def sung(notes: Sequence[Note], **options: Any) -> Samples:
    """Returns the left ear of a Singer that sings these notes."""
    return treadle.render(patch_of(notes, **options)).headphones[:, 0]


def melody(
    morae: Sequence[str], mora_s: float, held_fraction: float = 1.0, key: int = 60
) -> list[Note]:
    """Returns notes that put the morae to a fixed tune from `key`, one every `mora_s`."""
    return [
        (START_S + index * mora_s, key + MELODY[index % len(MELODY)], mora, held_fraction * mora_s)
        for index, mora in enumerate(morae)
    ]


def cents_off(samples: Samples, key: float, rate_hz: int = RATE_HZ) -> float:
    """Returns how many cents a sung note lies from its key.

    It takes the mean frequency within half an octave of the key, which vibrato leaves alone.
    """
    size, wanted_hz = 2**18, 440 * 2 ** ((key - 69) / 12)
    power = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), size)) ** 2
    ratios = np.fft.rfftfreq(size, 1 / rate_hz) / wanted_hz
    near = (ratios > 0.7) & (ratios < 1.4)
    return float(1200 * np.log2(np.average(ratios[near], weights=power[near])))


def onsets_ms(voice: str) -> tuple[float, float]:
    """Returns a singing voice's worst delays over all morae, in ms: from the note-on to the first
    sound, and to the vowel.

    The first sound is at -40 dB relative to the vowel's level. The vowel begins when the periodic
    part of the sound stays above -10 dB.
    """
    period, gap_s = RATE_HZ // 440, 0.6
    notes: list[Note] = [(START_S + gap_s * i, 69, mora, 0.25) for i, mora in enumerate(MORAE)]
    samples = sung(notes, voice=voice)
    sounds, vowels = [], []
    for time_s, *_ in notes:
        note = samples[round(time_s * RATE_HZ) :][: RATE_HZ // 4].astype(float)
        power = np.mean(note[-2400:] ** 2)
        # A consonant pushes the pitch a little, so nearby periods count too.
        lags, window = range(period - 8, period + 11), np.ones(period) / period
        products = (note[:-240] * note[lag : lag - 240] for lag in lags)
        repeating = np.max([np.convolve(each, window, "valid") for each in products], axis=0)
        sounds.append(np.flatnonzero(note**2 > 1e-4 * power)[0])
        vowels.append(np.flatnonzero(np.r_[0, repeating] < 0.1 * power)[-1] + period)
    return 1000 * max(sounds) / RATE_HZ, 1000 * max(vowels) / RATE_HZ
