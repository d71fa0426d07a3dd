"""Measures the periodicity (audible loops and buzz) and the spectrum of a rolling sound, whichever
patch made it."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from benchmarks.shared.timing import RATE_HZ

ENVELOPE_RATE_HZ = 500
MAX_BUZZ_HZ = 200
NEIGHBOUR_BINS = 15
Audio = NDArray[np.floating]


def by_channel(sound: Audio) -> Audio:
    """Returns a mono or multichannel sound as frames by channels."""
    return sound.reshape(len(sound), -1)


def envelope_peak(sound: Audio) -> tuple[float, float]:
    """Returns the prominence in dB and the frequency in Hz of the most prominent peak in the
    spectrum of a sound's amplitude envelope.

    A fine spectrum (segments of a tenth of the sound's length) shows loops, and a coarse one (1 s)
    shows the broader hump of a buzz. A peak is compared with the median of 15 bins on either side.
    """
    step = RATE_HZ // ENVELOPE_RATE_HZ
    blocks = by_channel(sound)[: len(sound) // step * step].reshape(len(sound) // step, -1)
    envelope = np.sqrt(np.square(blocks).mean(axis=1, dtype=float))
    peaks = []
    for segment in (len(envelope) // 10, ENVELOPE_RATE_HZ):
        hertz, power = signal.welch(envelope, ENVELOPE_RATE_HZ, nperseg=segment)
        for line in range(3, int(np.searchsorted(hertz, MAX_BUZZ_HZ))):
            reach = min(NEIGHBOUR_BINS, line - 1)
            neighbours = np.median(power[line - reach : line + reach + 1])
            peaks.append((float(10 * np.log10(power[line] / neighbours)), float(hertz[line])))
    return max(peaks)


def third_octaves_hz(min_hz: float, max_hz: float) -> Audio:
    """Returns the centres of the third-octave bands between two frequencies."""
    first, last = (round(3 * np.log2(hertz / 1000)) for hertz in (min_hz, max_hz))
    return np.asarray(1000 * 2 ** (np.arange(first, last + 1) / 3))


def band_levels_db(hertz: Audio, power: Audio, centres_hz: Audio) -> Audio:
    """Returns a power spectrum's level in each third-octave band. Frequency is its first axis."""
    inside = np.abs(np.log2(np.maximum(hertz, 1e-3) / centres_hz[:, None])) <= 1 / 6
    return np.asarray(10 * np.log10(inside @ power + 1e-20))


def band_errors_db(
    sound: Audio, source: Audio, min_hz: float = 50, max_hz: float = 12_500
) -> Audio:
    """Returns the sound's level less the source's, in each third-octave band."""
    levels = []
    for each in (sound, source):
        hertz, power = signal.welch(by_channel(each).T, RATE_HZ, nperseg=16_384)
        centres_hz = third_octaves_hz(min_hz, max_hz)
        levels.append(band_levels_db(hertz, power.mean(axis=0), centres_hz))
    return levels[0] - levels[1]


def join_step_db(sound: Audio, hop_frames: int = 1200) -> float:
    """Returns the RMS change in third-octave levels between consecutive frames of a sound, in dB.

    The frames are `hop_frames` long and start half a hop in, so that their boundaries fall on the
    joins between concatenated units.
    """
    hertz, _, power = signal.spectrogram(
        by_channel(sound)[hop_frames // 2 :].T, RATE_HZ, "hann", hop_frames, 0
    )
    levels = band_levels_db(hertz, power.mean(axis=0), third_octaves_hz(200, 12_500))
    return float(np.sqrt(np.mean(np.diff(levels, axis=1) ** 2)))
