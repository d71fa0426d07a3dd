"""Takes the delays out of responses, so that neighbours can be mixed without comb filtering."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.engine.native import Samples
from treadle.plugins.binaural.sphere import Floats, Mesh

Spectra = NDArray[np.complexfloating[Any, Any]]

# The sound has arrived when its envelope reaches this fraction of its peak.
ONSET_FRACTION = 0.2
# A response that is moved by part of a frame rings before its onset.
MIN_LEAD_FRAMES = 8
# Onsets are checked against the phase of neighbours this near, in this band.
NEIGHBOUR_DEG, CHECK_BAND_HZ, MAX_ONSET_ERROR_S = 20.0, (500, 1100), 45e-6
# In a hole, a difference from left to right counts this much more than any other.
LATERAL_WEIGHT = 3.0


@dataclass(frozen=True)
class Aligned:
    """Holds responses (points, 2, taps) whose onsets all lie at `lead_frames`, and their delays.

    There is one for each point of `mesh`, those in holes included.
    """

    mesh: Mesh
    responses: Samples
    delays_frames: Floats
    lead_frames: int


def fft_size(frames: int) -> int:
    """Returns an FFT size that holds `frames`: the next power of two, or three quarters of it."""
    size = 1 << max(frames - 1, 4).bit_length()
    return size * 3 // 4 if frames <= size * 3 // 4 else size


def onsets_frames(spectra: Spectra, size: int) -> Floats:
    """Returns the fractional frame at which each response's envelope reaches the onset level."""
    envelopes = np.abs(np.fft.ifft(spectra, size))
    threshold = ONSET_FRACTION * envelopes.max(axis=-1, keepdims=True)
    after = (envelopes >= threshold).argmax(axis=-1)[..., None]
    high, low = (np.take_along_axis(envelopes, after - back, -1) for back in (0, 1))
    early = ((high - threshold) / np.maximum(high - low, 1e-30)).clip(0, 1)
    return np.asarray((after - early)[..., 0], float)


def delayed(spectra: Spectra, frames: Floats, size: int) -> Spectra:
    """Returns the spectra, of FFT size `size`, each delayed by its number of frames."""
    per_frame = (-2 * np.pi / size * np.arange(spectra.shape[-1])).astype(np.float32)
    angles = frames[..., None].astype(np.float32) * per_frame
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return spectra * phasors


def onset_errors_frames(aligned: Spectra, mesh: Mesh, rate_hz: float) -> Floats:
    """Returns each onset's error in frames, or 0 where it is small.

    The error is how much later than its neighbours' the response's low tones are.

    Behind the head, sound comes by several paths, and a threshold may miss the first. One wrong
    onset there makes the delay leap, which a moving tone shows as a click.
    """
    count, _, bins = aligned.shape
    corners = mesh.triangles
    one, other = corners[:, [0, 0, 1, 1, 2, 2]].ravel(), corners[:, [1, 2, 0, 2, 0, 1]].ravel()
    near = (mesh.points[one] * mesh.points[other]).sum(axis=1) > np.cos(np.radians(NEIGHBOUR_DEG))
    near &= np.maximum(one, other) < count
    one, other = one[near], other[near]
    low, high = (max(round(2 * (bins - 1) * hz / rate_hz), 1) for hz in CHECK_BAND_HZ)
    band = aligned[..., low : high + 1]
    radians_per_frame = np.pi * (low + high) / 2 / (bins - 1)
    lags = np.angle((band[one].conj() * band[other]).sum(axis=-1)) / radians_per_frame
    points, firsts, counts = np.unique(np.sort(one), return_index=True, return_counts=True)
    errors = np.zeros((count, 2))
    for ear in range(2):
        ordered = lags[np.lexsort((lags[:, ear], one)), ear]
        medians = (ordered[firsts + (counts - 1) // 2] + ordered[firsts + counts // 2]) / 2
        errors[points, ear] = np.where(counts > 4, medians, 0)
    return np.where(np.abs(errors) > MAX_ONSET_ERROR_S * rate_hz, errors, 0.0)


def blend(spectra: Spectra, weights: Floats) -> Spectra:
    """Returns weighted means of spectra along the first axis.

    Their power is averaged too, which keeps the treble that a plain mean would cancel.
    """
    mean = np.tensordot(weights.astype(np.float32), spectra, 1)
    power = np.tensordot(weights.astype(np.float32), np.abs(spectra) ** 2, 1)
    return np.asarray(np.sqrt(power) * np.exp(1j * np.angle(mean)), np.complex64)


def fill_holes(spectra: Spectra, delays: Floats, points: Floats) -> tuple[Spectra, Floats]:
    """Returns the spectra and delays, extended to the points that lie in the set's holes.

    Those points follow the measured ones. Each is interpolated from what is near it and as far to
    the side. The mirror image of the set takes part, so a hole in the middle is centred.
    """
    measured, holes = points[: len(spectra)], points[len(spectra) :]
    if not len(holes):
        return spectra, delays
    offsets = holes[:, None] - np.concatenate([measured, measured * [1, -1, 1]])
    weights = (((offsets * [1, LATERAL_WEIGHT, 1]) ** 2).sum(axis=-1) + 1e-3) ** -4.0
    weights /= weights.sum(axis=1, keepdims=True)
    filled = blend(np.concatenate([spectra, spectra[:, ::-1]]), weights)
    filled_delays = weights @ np.concatenate([delays, delays[:, ::-1]])
    return np.concatenate([spectra, filled]), np.concatenate([delays, filled_delays])


def align(responses: Samples, delays_frames: Floats, mesh: Mesh, rate_hz: float) -> Aligned:
    """Splits each response into a delay and a response with a common onset, and fills holes.

    Each response keeps its own phase, so with its delay it is the measured one again.
    """
    taps = responses.shape[-1] + 2 * MIN_LEAD_FRAMES
    size = fft_size(taps)
    padded = np.pad(responses, [(0, 0), (0, 0), (MIN_LEAD_FRAMES, 0)])
    spectra = np.fft.rfft(padded, size).astype(np.complex64, copy=False)
    onsets = onsets_frames(spectra, size)
    sounding = responses.any(axis=-1)
    onsets[~sounding] = np.median(onsets[sounding])
    onsets += onset_errors_frames(delayed(spectra, -onsets, size), mesh, rate_hz)
    lead = max(int(onsets.min()) - MIN_LEAD_FRAMES, MIN_LEAD_FRAMES)
    delays = delays_frames + onsets - MIN_LEAD_FRAMES - lead
    spectra, delays = fill_holes(delayed(spectra, lead - onsets, size), delays, mesh.points)
    return Aligned(mesh, np.fft.irfft(spectra, size)[..., :taps].astype(np.float32), delays, lead)
