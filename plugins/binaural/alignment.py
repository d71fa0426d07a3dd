"""Time-aligns head-related impulse responses by removing their onset delays, so that neighbouring
directions can be interpolated without comb filtering.
"""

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
    """Holds time-aligned head-related impulse responses, and the delays removed from them.

    `responses` has shape (points, 2, taps), and every onset lies at `lead_frames`. There is a pair
    for each point of `mesh`, including the points added where nothing was measured.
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
    """Returns the onset of each impulse response, given its spectrum: the fractional frame at which
    its envelope first reaches ONSET_FRACTION of its peak.
    """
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
    """Returns the error of each detected onset, in frames, or 0 where the error is small.

    The error is the median low-frequency phase delay of a time-aligned response, relative to the
    responses of neighbouring directions.

    Behind the head, sound comes by several paths, and a threshold may miss the first. One wrong
    onset there makes the delay jump, which is heard as a click when a tone moves past.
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

    The phase is that of the complex mean, and the magnitude is the weighted RMS. That keeps the
    high frequencies, which would cancel in a plain mean.
    """
    mean = np.tensordot(weights.astype(np.float32), spectra, 1)
    power = np.tensordot(weights.astype(np.float32), np.abs(spectra) ** 2, 1)
    return np.asarray(np.sqrt(power) * np.exp(1j * np.angle(mean)), np.complex64)


def fill_holes(spectra: Spectra, delays: Floats, points: Floats) -> tuple[Spectra, Floats]:
    """Returns HRTF spectra and delays, with interpolated ones appended for unmeasured directions.

    `points` holds the measured directions, and then those to fill. Each of the latter is an
    inverse-distance weighted mean that favours measurements at a similar lateral angle. The
    left-right mirror image of the measurements is used too, so a direction in the median plane
    sounds centred.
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
    """Splits each head-related impulse response into a delay and a time-aligned response, and
    interpolates both for the points of `mesh` that were not measured.

    Each response keeps its own phase, so applying its delay restores the measured response.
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
