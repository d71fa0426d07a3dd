"""Computes the gains of the bass equaliser that compensates for spectral leakage from the window
applied to each unit (grain). bass_filter.h describes the filter.
"""

import numpy as np
from numpy.typing import NDArray

from treadle.engine.native import lib
from treadle.plugins.concatenator.corpus import CORPUS_RATE_HZ, Units

SEGMENT_FRAMES, MAX_SEGMENTS = 16_384, 96
MAX_BASS_HZ = 400
# This is the deviation of the window's power spectrum, times the unit's length.
BLUR_CYCLES = 0.72
# No band moves by more than about 12 dB down or 6 dB up.
FRACTION_RANGE = (-0.75, 1.0)
# The bands overlap, so each iteration mends only a fraction of the error that is left.
ITERATIONS, STEP_FRACTION = 30, 0.25


def bass_spectrum(units: Units, bins: int) -> NDArray[np.float64]:
    """Returns the lowest `bins` of the power spectrum, summed over segments from all the units."""
    span = -(-SEGMENT_FRAMES // units.unit_frames)
    window, power = np.hanning(SEGMENT_FRAMES), np.zeros(bins)
    count = min(2 * len(units) // span, MAX_SEGMENTS) if len(units) >= span else 0
    for first in np.linspace(0, len(units) - span, count).astype(int):
        run = units.samples[first : first + span] * units.gains[first : first + span, None, None]
        channels = run.reshape(span * units.unit_frames, -1)[:SEGMENT_FRAMES].T
        power += (np.abs(np.fft.rfft(channels * window)[:, :bins]) ** 2).sum(axis=0)
    return power


def bass_fractions(units: Units) -> list[float]:
    """Returns the gains of a bass equaliser that restores the units' recorded third-octave levels
    after windowing.

    Each gain is the fraction of one band-pass filter's output to add to the signal.
    """
    bin_hz = CORPUS_RATE_HZ / SEGMENT_FRAMES
    hertz = np.arange(0, MAX_BASS_HZ, bin_hz)
    power = bass_spectrum(units, len(hertz))
    fractions = np.zeros(lib.BASS_BANDS)
    if not power.any():
        return list(fractions)
    blur_hz = BLUR_CYCLES * CORPUS_RATE_HZ / units.unit_frames
    blur = sum(np.exp(-0.5 * ((hertz[:, None] + side * hertz) / blur_hz) ** 2) for side in (-1, 1))
    blurred = blur @ power * bin_hz / (blur_hz * np.sqrt(2 * np.pi))
    centres_hz = lib.BASS_TOP_HZ * 2 ** (-np.arange(lib.BASS_BANDS) / 3)
    ratio = np.maximum(hertz, 1e-3) / centres_hz[:, None]
    inside = np.abs(np.log2(ratio)) <= 1 / 6
    responses = 1 / (1 + 1j * lib.BASS_Q * (ratio - 1 / ratio))
    # Bands far below the rest are nobody's loss, and would only set the filter to its limits.
    floor = 1e-4 * power.sum()
    for _ in range(ITERATIONS):
        played = inside @ (np.abs(1 + fractions @ responses) ** 2 * blurred)
        error = np.log((inside @ power + floor) / (played + floor))
        fractions = np.clip(fractions + STEP_FRACTION * error * (1 + fractions), *FRACTION_RANGE)
    return list(fractions)
