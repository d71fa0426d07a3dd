"""Measures what the transfer model reads and writes: the power in 48 mel bands, every 8 ms.

The bands are the same at any sample rate.
"""

from functools import cache
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

if TYPE_CHECKING:
    from torch import Tensor

Floats = NDArray[np.float64]
Levels = TypeVar("Levels", Floats, "Tensor")

BAND_COUNT = 48
HOP_S = 0.008
MAX_HZ = 16000.0
# Low bands need a long window to tell pitches apart, and high ones a short one to keep clicks.
LOW_BAND_COUNT = 11
WINDOW_HOPS = 4
# The model answers for the hop that lies this far behind the newest one that it has heard.
LOOKAHEAD_HOPS = 5
# The model's levels are in bels (log10 of power) above the reference, and end at this floor.
FLOOR_BELS = -7.0
REFERENCE_FALL_BELS = 3.0 * HOP_S
SILENT_BELS = -24.0
# The gesture is read from this many hops, in a few wide groups of bands.
CONTEXT_HOPS = 20
GROUP_COUNT = 4

_corners_hz = 700 * np.expm1(
    np.linspace(np.log1p(10 / 700), np.log1p(MAX_HZ / 700), BAND_COUNT + 2)
)
CENTRES_HZ: Floats = _corners_hz[1:-1]
GROUPS: Floats = np.eye(GROUP_COUNT)[np.searchsorted([400, 1600, 5000], CENTRES_HZ)]


def hop_frames(rate_hz: float) -> int:
    """Returns the number of frames in one hop at this sample rate."""
    return round(HOP_S * rate_hz)


def band_weights(frequencies_hz: Floats) -> Floats:
    """Returns the triangular mel filterbank at these frequencies, with shape (frequencies, bands).

    The weights add up to 1 between the centres of the lowest and highest bands.
    """
    return np.stack(
        [np.interp(frequencies_hz, _corners_hz[n : n + 3], [0, 1, 0]) for n in range(BAND_COUNT)],
        axis=1,
    )


def bels(power: Floats) -> Floats:
    """Converts powers to bels (log10 of power), with a floor that makes zero power SILENT_BELS."""
    levels: Floats = np.log10(power + 10.0**SILENT_BELS)
    return levels


def falling_peak(levels: Floats, fall: float, before: float | Floats) -> Floats:
    """Returns a peak envelope along the last axis, which starts from `before`.

    It follows a rise at once, and falls by `fall` a hop.
    """
    ramp = fall * np.arange(1, levels.shape[-1] + 1)
    peaks: Floats = np.maximum(np.maximum.accumulate(levels + ramp, axis=-1), before) - ramp
    return peaks


def _slope(frames: int) -> Floats:
    """Returns the rising half of a Hann window."""
    return np.sin(np.pi / 2 * (np.arange(frames) + 0.5) / frames) ** 2


class _Window:
    """Holds an asymmetric analysis window, and the weights that sum its spectrum into bands.

    It ends steeply at the newest sample, so that an attack shows in one hop and not in three.
    """

    def __init__(self, rate_hz: float, rise: Floats, fall_frames: int) -> None:
        self.shape = np.concatenate([rise, _slope(fall_frames)[::-1]])
        self._size = 1 << (len(self.shape) - 1).bit_length()
        self.frequencies_hz = np.arange(self._size // 2 + 1, dtype=float) * rate_hz / self._size
        self.weights = band_weights(self.frequencies_hz) * 2 / (self._size * np.sum(self.shape**2))

    def powers(self, frames: Floats) -> Floats:
        """Returns the power in each band of the windowed samples."""
        spectra = np.fft.rfft(frames * self.shape, self._size)
        powers: Floats = (spectra.real**2 + spectra.imag**2) @ self.weights
        return powers


@cache
def _windows(rate_hz: float) -> tuple[_Window, _Window]:
    """Returns two analysis windows: a long one for the low mel bands, and a short one for
    the rest.
    """
    hop = hop_frames(rate_hz)
    long = _Window(rate_hz, _slope(WINDOW_HOPS * hop - hop // 2) ** 2, hop // 2)
    short = _Window(rate_hz, np.append(_slope(hop // 4), np.ones(hop - hop // 4)), hop // 4)
    long.weights = long.weights[:, :LOW_BAND_COUNT].copy()
    short.weights = short.weights[:, LOW_BAND_COUNT:].copy()
    short.weights[1:] /= (2 * np.sin(np.pi * short.frequencies_hz[1:, None] / rate_hz)) ** 2
    return long, short


def window_powers(frames: Floats, rate_hz: float) -> Floats:
    """Returns the power (mean square) in each mel band, for one or more analysis windows of audio.

    The last axis of `frames` holds the samples of one window, which is WINDOW_HOPS hops long.
    """
    long, short = _windows(rate_hz)
    offset = (frames @ long.shape / long.shape.sum())[..., None]
    # A deep thump would leak into every high band, so those are measured on the differences.
    slopes = np.diff(frames[..., -len(short.shape) - 1 :])
    return np.concatenate([long.powers(frames - offset), short.powers(slopes)], axis=-1)


def band_powers(samples: Floats, rate_hz: float) -> Floats:
    """Returns the mel power spectrogram of a whole sound, with shape (hops, bands).

    The sound is zero-padded, so the hops go on until the analysis window has passed its end.
    """
    hop = hop_frames(rate_hz)
    overlap = (WINDOW_HOPS - 1) * hop
    padded = np.pad(samples, (overlap, -len(samples) % hop + overlap))
    return window_powers(sliding_window_view(padded, overlap + hop)[::hop], rate_hz)


def reference_levels(powers: Floats, before: float | Floats = SILENT_BELS) -> Floats:
    """Returns each hop's reference level in bels: a falling peak of the total power.

    The model sees only levels relative to this, so it treats loud and quiet input alike.
    """
    return falling_peak(bels(powers.sum(-1)), REFERENCE_FALL_BELS, before)


def contexts(groups: Levels, reference: Levels) -> Levels:
    """Returns the network's input for each hop: the levels of a few wide frequency bands over the
    last CONTEXT_HOPS hops, relative to that hop's reference level.

    `groups` holds those levels in bels, with shape (..., hops, bands). It starts CONTEXT_HOPS - 1
    hops earlier than `reference`, whose shape is (..., hops).
    """
    recent = np.arange(reference.shape[-1])[:, None] + np.arange(CONTEXT_HOPS)
    return groups[..., recent, :].reshape(*reference.shape, -1) - reference[..., None]
