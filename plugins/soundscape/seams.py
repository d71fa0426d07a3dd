"""Crossfades stereo recordings into a loop, with no click or change of level at the joins."""

from collections.abc import Sequence

import numpy as np

from treadle.engine.native import Samples

LEVEL_WINDOW_S = 0.05
CROSSFADE_S = 2.0
BAND_EDGES_HZ = (160, 400, 1000, 2500, 6300)
SILENT_FRACTION = 1e-5  # of the power of the loudest window
FULL_FRACTION = 0.9  # of the usual power: a fade has ended where it first gets there


def without_fades(samples: Samples, rate_hz: float) -> Samples:
    """Returns a recording with the padding and fades cut off both ends.

    A recording that is mostly silence is returned whole.
    """
    frames = round(LEVEL_WINDOW_S * rate_hz)
    count = len(samples) // frames
    windows = samples[: count * frames].reshape(count, -1)
    power = np.einsum("ij,ij->i", windows, windows)
    sounding = np.flatnonzero(power >= SILENT_FRACTION * power.max())
    first, last = sounding[0], sounding[-1]
    third = (last - first) // 3
    usual = np.median(power[first + third : last + 1 - third])
    if usual < SILENT_FRACTION * power.max():
        return samples
    full = np.flatnonzero(power >= FULL_FRACTION * usual)
    # One window more, since the first full one may still begin in the padding.
    start, end = min(full[0], first + third) + 1, max(full[-1], last - third)
    return samples[start * frames : end * frames]


def _best_overlap(before: Samples, after: Samples, rate_hz: float) -> int:
    """Returns the overlap, in frames, at which the end of `before` is most like the start of
    `after`, so that a hum carries on in phase."""
    max_overlap = min(round(CROSSFADE_S * rate_hz), len(before) // 4, len(after) // 4)
    size = 1 << (2 * max_overlap).bit_length()
    tail, head = (
        np.fft.rfft(part.T, size) for part in (before[-max_overlap:], after[:max_overlap])
    )
    shifts = np.arange(max_overlap // 2)
    correlation = np.fft.irfft((tail * head.conj()).sum(axis=0))[shifts] / (max_overlap - shifts)
    return max_overlap - int(np.argmax(correlation))


def _crossfade(tail: Samples, head: Samples, rate_hz: float) -> Samples:
    """Returns a constant-power crossfade from `tail` to `head`.

    Uncorrelated noise adds in power, and a correlated hum in amplitude. So each frequency band gets
    its own fade curve, from the correlation of the two signals in that band.
    """
    frames = len(tail)
    size = 1 << frames.bit_length()
    angle = 0.5 * np.pi * np.sin(0.5 * np.pi * (np.arange(frames) + 0.5) / frames) ** 2
    falling, rising = np.cos(angle).astype(np.float32), np.sin(angle).astype(np.float32)
    both = falling * rising
    mixed = falling * tail.T + rising * head.T
    ending, beginning, doubled = (
        np.fft.rfft(both * part, size) for part in (tail.T, head.T, mixed)
    )
    shared, total = 2 * (ending * beginning.conj()).real, abs(ending) ** 2 + abs(beginning) ** 2
    bands = np.searchsorted(BAND_EDGES_HZ, np.fft.rfftfreq(size, 1 / rate_hz))
    for band in np.unique(bands):
        inside = bands == band
        correlation = (shared @ inside / (total @ inside + 1e-30)).clip(-0.9, 1)[:, None]
        # The gain 1 / root, written as a correction that is zero at both ends of the fade.
        root = np.sqrt(1 + 2 * correlation * both)
        mixed -= np.fft.irfft(doubled * inside)[:, :frames] * 2 * correlation / (root * (1 + root))
    return np.asarray(mixed.T, np.float32)


def joined_into_loop(pieces: Sequence[Samples], rate_hz: float) -> Samples:
    """Returns one seamless loop, in which each piece fades into the next and the last into the
    first."""
    pairs = list(zip(pieces, [*pieces[1:], pieces[0]], strict=True))
    overlaps = [_best_overlap(piece, following, rate_hz) for piece, following in pairs]
    parts = []
    for index, (piece, following) in enumerate(pairs):
        overlap = overlaps[index]
        parts.append(piece[overlaps[index - 1] : -overlap])
        parts.append(_crossfade(piece[-overlap:], following[:overlap], rate_hz))
    return np.concatenate(parts)
