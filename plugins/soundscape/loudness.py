"""Brings a recording to the loudness of the built-in scenes."""

import numpy as np

from treadle.engine.native import Samples

BACKGROUND_LUFS = -36.0
MAX_PEAK = 10 ** (-12 / 20)
WINDOW_FRAMES, MAX_WINDOWS = 8192, 512
# The two filters of ITU-R BS.1770's K-weighting at 48 kHz, as numerator and denominator.
K_WEIGHTING: list[tuple[list[float], list[float]]] = [
    ([1.53512486, -2.69169619, 1.19839281], [1, -1.69065929, 0.73248077]),
    ([1, -2, 1], [1, -1.99004745, 0.99007225]),
]


def loudness_lufs(samples: Samples, rate_hz: float) -> float:
    """Returns the K-weighted loudness of frames by channels, in LUFS, without gating.

    It is computed from spectra, because importing SciPy's filters would delay the start.
    """
    frames = min(WINDOW_FRAMES, len(samples))
    count = min(3 * len(samples) // frames, MAX_WINDOWS)
    window = np.hanning(frames)
    power = np.zeros(frames // 2 + 1)
    for start in np.linspace(0, len(samples) - frames, count).astype(int):
        power += (np.abs(np.fft.rfft(samples[start : start + frames].T * window)) ** 2).sum(axis=0)
    z = np.exp(2j * np.pi * np.minimum(np.fft.rfftfreq(frames, 1 / rate_hz) / 48_000, 0.5))
    for numerator, denominator in K_WEIGHTING:
        power *= np.abs(np.polyval(numerator, z) / np.polyval(denominator, z)) ** 2
    mean_square = 2 * power.sum() / (count * frames * np.sum(window**2))
    return float(10 * np.log10(mean_square + 1e-30) - 0.691)


def gain_to_background(samples: Samples, rate_hz: float) -> float:
    """Returns the gain that brings a recording to the loudness of the built-in scenes.

    The gain is limited to keep peaks at or below -12 dBFS, so that a few loud moments do not mask
    the footsteps.
    """
    gain: float = 10 ** ((BACKGROUND_LUFS - loudness_lufs(samples, rate_hz)) / 20)
    return min(gain, MAX_PEAK / float(max(samples.max(), -samples.min(), 1e-30)))
