"""Prepares HRTFs for the audio thread: resamples them to the engine's rate, truncates them and
normalises their level.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from treadle.engine.native import Memory, Samples, ffi, lib
from treadle.plugins.binaural.alignment import delayed, fft_size
from treadle.plugins.binaural.hrtf import Hrtf, aligned_of
from treadle.plugins.binaural.shortening import band_levels_db, bands_below, shortened
from treadle.plugins.binaural.sphere import Floats, Mesh

TICK_FRAMES: int = lib.HRTF_TICK_FRAMES
MIN_DELAY_FRAMES: int = lib.HRTF_MIN_DELAY_FRAMES
# This is long enough for the echoes of the pinna and the shoulders. A set that needs more gets
# more.
USUAL_LENGTH_S = 0.005
MAX_BAND_ERROR_DB = 0.6
# This much is kept before the onset: the first if the set's own delay leaves room for it, and else
# the second.
LEAD_S, MIN_LEAD_FRAMES = 0.00025, 4
# Levels are compared at this resolution in frequency.
RESOLUTION_HZ = 48.0
RESAMPLING_LOBES = 24


@dataclass(frozen=True, eq=False)
class Table:
    """Holds a pointer to a treadle_hrtf, and the memory that keeps it valid while this lives."""

    pointer: Any
    # This is above 0 only for a set whose sound arrives within its first few frames.
    latency_frames: int
    memory: Memory


def resampled(responses: Samples, ratio: float, first_frame: float, taps: int) -> Samples:
    """Returns the responses as rows of `taps`, resampled to `ratio` times their rate.

    Output frame 0 lies at `first_frame` of the input. Every frequency keeps its gain.
    """
    band = min(ratio, 1.0)
    times = first_frame + np.arange(taps) / ratio
    lobes = band * (times - np.arange(responses.shape[-1])[:, None])
    near = np.abs(lobes) < RESAMPLING_LOBES
    matrix = np.zeros(lobes.shape, np.float32)
    window = np.cos(np.pi / 2 * lobes[near] / RESAMPLING_LOBES) ** 2
    matrix[near] = band / ratio * np.sinc(lobes[near]) * window
    return responses.reshape(-1, len(matrix)) @ matrix


def interpolators(rate_hz: float) -> Samples:
    """Returns least-squares fractional-delay FIR filters, one row for each of a series of evenly
    spaced delays that span one frame.

    The fit weights low frequencies most, where errors would be audible on a moving tone.
    """
    frequencies = np.linspace(0, np.pi * min(0.82, 40_000 / rate_hz), 200)[:, None]
    frequencies = np.vstack([frequencies, np.linspace(frequencies[-1], np.pi, 20)])
    weights = 1 / (0.05 + frequencies)
    weights[200:] *= 0.01
    delays = MIN_DELAY_FRAMES + np.linspace(0, 1, lib.HRTF_DELAY_PHASES + 1)

    def waves(frames: Any) -> Any:
        return np.vstack([weights * part(frequencies * frames) for part in (np.cos, np.sin)])

    taps = np.linalg.lstsq(waves(np.arange(lib.HRTF_DELAY_TAPS)), waves(delays), rcond=None)[0]
    return np.asarray(taps.T, np.float32)


def triangle_rows(mesh: Mesh) -> Any:
    """Returns the mesh's triangles as rows laid out like treadle_hrtf_triangle."""
    weights = mesh.inverses().reshape(-1, 9).astype(np.float32)
    return np.hstack([weights.view(np.int32), mesh.triangles, mesh.neighbours])


def fitted(
    hrtf: Hrtf, rate_hz: float, lead_frames: int, early_frames: Floats, gain: float
) -> Samples:
    """Returns an Hrtf's impulse responses, resampled to `rate_hz` and truncated as far as their
    third-octave band levels allow.

    Each is scaled by `gain`, and has its onset at frame `lead_frames - early_frames`.
    """
    aligned, ratio = aligned_of(hrtf), rate_hz / hrtf.rate_hz
    centres_hz = bands_below(0.45 * min(rate_hz, hrtf.rate_hz))
    own_taps = aligned.responses.shape[-1]
    own_size = fft_size(max(2 * hrtf.responses.shape[-1], round(hrtf.rate_hz / RESOLUTION_HZ)))
    wanted_db = np.concatenate(
        [
            band_levels_db(np.fft.rfft(part * np.float32(gain), own_size), hrtf.rate_hz, centres_hz)
            for part in (hrtf.responses, aligned.responses[len(hrtf.responses) :])
            if len(part)
        ]
    )
    first_frame = aligned.lead_frames - lead_frames / ratio
    whole_ticks = math.ceil((own_taps - first_frame) * ratio / TICK_FRAMES)
    ticks = min(math.ceil(USUAL_LENGTH_S * rate_hz / TICK_FRAMES), whole_ticks)
    while True:
        taps = ticks * TICK_FRAMES
        size = fft_size(max(2 * taps, round(rate_hz / RESOLUTION_HZ)))
        rows = resampled(aligned.responses, ratio, first_frame, taps + lead_frames)
        spectra = np.fft.rfft(rows * np.float32(gain), size).astype(np.complex64, copy=False)
        if early_frames.any():
            spectra = delayed(spectra, -early_frames.ravel(), size)
        responses, error_db = shortened(spectra, wanted_db, centres_hz, rate_hz, taps)
        if error_db <= MAX_BAND_ERROR_DB or ticks > whole_ticks:
            return responses.reshape(-1, 2, taps)
        ticks = min(math.ceil(1.5 * ticks), whole_ticks + 1)


@functools.lru_cache(maxsize=6)
def table_of(hrtf: Hrtf, rate_hz: float) -> Table:
    """Returns the C table of impulse responses, delays and triangles that kernels use to render an
    Hrtf at this sample rate.

    It is cached, so nodes share it.
    """
    aligned = aligned_of(hrtf)
    mesh = aligned.mesh
    onsets = (aligned.delays_frames + aligned.lead_frames) * rate_hz / hrtf.rate_hz
    latency_frames = max(math.ceil(MIN_DELAY_FRAMES + MIN_LEAD_FRAMES - onsets.min()), 0)
    lead_frames = max(round(LEAD_S * rate_hz), 2 * MIN_LEAD_FRAMES)
    wanted_delays = onsets + latency_frames - lead_frames
    delays = np.maximum(wanted_delays, MIN_DELAY_FRAMES)
    gain = 10 ** (-hrtf.level_db / 20)
    responses = fitted(hrtf, rate_hz, lead_frames, delays - wanted_delays, gain)

    # Inside the head, both ears get what the left one gets from the front.
    front = mesh.points[:, 0].argmax()
    responses = np.concatenate([responses, responses[front, [[0, 0]]]])
    delays = np.concatenate([delays, delays[front, [[0, 0]]]])

    memory = Memory()
    stored = memory.zeros(responses.nbytes, "float *")
    ffi.memmove(stored, responses, responses.nbytes)
    fields = {
        "taps": responses.shape[-1],
        "max_delay_frames": math.ceil(delays.max()),
        "centre": len(responses) - 1,
        "triangles": memory.array(triangle_rows(mesh), "treadle_hrtf_triangle *"),
        "responses": stored,
        "delays_frames": memory.array(delays.astype(np.float32), "float *"),
        "interpolators": memory.array(interpolators(rate_hz), "float *"),
    }
    pointer = memory.new("treadle_hrtf *", fields)
    return Table(pointer, latency_frames, memory)
