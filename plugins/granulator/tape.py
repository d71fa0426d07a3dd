"""Prepares a granulator's source: makes it loop seamlessly, and computes the low-pass filters for
the band-limited copies that transposed grains read.
"""

from functools import cache

import numpy as np

from treadle.engine.native import Samples, lib

SEAM_S = 0.005
# The cutoff is in cycles per frame for band 0, which is flat to 0.42 and gone at 0.5.
CUTOFF = 0.457
REACH_FRAMES = 32
KAISER_BETA = 8.0
QUADRATURE_POINTS = 512
# See native/kernels/granulator/interpolation.inc.
INTERPOLATOR_GAIN = 192 / 89


def would_click(end: Samples, start: Samples) -> bool:
    """Returns whether splicing `end` to `start` would click: whether the second difference at the
    splice is clearly larger than any within the two pieces.
    """
    around = max(np.abs(np.diff(part, 2)).max() for part in (end, start))
    return bool(np.abs(np.diff([*end[-2:], *start[:2]], 2)).max() > 1.1 * around)


def as_loop(samples: Samples, rate_hz: float) -> Samples:
    """Returns the samples as a seamless loop, padded on both sides with the wrapped-around margin
    that the kernel needs.

    If the loop point would click, the end is crossfaded into a reversed copy of the start.
    """
    seam = min(round(SEAM_S * rate_hz), (len(samples) - 1) // 2)
    loop = samples.copy()
    if seam > 2 and would_click(samples[-seam:], samples[:seam]):
        fade = np.sin(np.linspace(0, np.pi / 2, seam)) ** 2
        loop[-seam:] += fade * (samples[seam:0:-1] - samples[-seam:])
    return np.pad(loop, lib.TREADLE_TAPE_MARGIN_FRAMES, mode="wrap")


@cache
def band_filter(band: int) -> Samples:
    """Returns the polyphase low-pass filter, of shape (phases, taps), that makes one band-limited
    copy of a granulator's source.

    The cutoff falls by half an octave for each step of `band`. The filter also compensates for the
    high-frequency droop of the kernel's interpolator.
    """
    narrowing, samples_per_frame = 2 ** (band / 2), 2 / 2 ** (band // 2)
    reach = 16 * int(np.ceil(REACH_FRAMES * narrowing / 16))
    cycles = (np.arange(QUADRATURE_POINTS) + 0.5) / QUADRATURE_POINTS * CUTOFF / narrowing
    per_sample = cycles / samples_per_frame
    droop = np.sinc(per_sample) ** 4 * (1 - (2 * np.pi * per_sample) ** 2 / 32)
    phases = np.array([[0.0], [0.5]] if samples_per_frame == 2 else [[0.0]])
    frames = np.arange(-reach, reach) - phases
    taps = (np.cos(2 * np.pi * frames[..., None] * cycles) / droop).sum(axis=-1)
    taps *= np.i0(KAISER_BETA * np.sqrt(np.maximum(1 - (frames / reach) ** 2, 0)))
    return np.asarray(taps / (INTERPOLATOR_GAIN * taps.sum(axis=1, keepdims=True)), np.float32)
