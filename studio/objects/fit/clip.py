"""Finds and extracts the hit in a recording that is best for modal analysis, which is a loud one
with a long free decay.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, ndimage

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import ArrayInput, AudioInput
from treadle.studio.objects.fit.poles import Numbers

MAX_RATE_HZ, MIN_RATE_HZ = 48_000, 4000
MAX_CLIP_S, MAX_RING_S, MIN_RING_S = 60.0, 6.0, 0.01
SILENT_PEAK = 1e-4
FRAME_S = 0.002
# A blow is a fourfold jump in power over all of the time just before it.
JUMP, BEFORE_S = 4.0, 0.04
# Contacts closer than this are one hit, as when a striker chatters.
SAME_HIT_S = 0.02
MIN_BLOW_S, MAX_BLOW_S = 0.001, 0.006
MIN_FALL_DB = 1.5
PREDICTOR_ORDER = 32


@dataclass(frozen=True)
class Hit:
    """A Hit is one strike cut out of a recording, with notes for the user on what was found.

    `samples` has the shape (frames, channels), with one or two channels, and runs from the onset to
    the next hit or the end of the recording.
    """

    samples: Numbers
    rate_hz: int
    clipped: NDArray[np.bool_]
    # The first frame after the blow, and after all clipping.
    free_from: int
    onset_s: float
    notes: tuple[str, ...]


def find_hit(clip: AudioInput, name: str) -> Hit:
    """Returns the hit in a recording that is best for fitting: loud, early, and long in ringing.

    Raises TreadleError, naming `name`, if the recording has no usable hit.
    """
    sound, clipped, rate_hz = _read(clip, name)
    loudness = np.linalg.norm(sound, axis=1)
    starts = _hit_starts(sound, rate_hz)
    spans = list(zip(starts, [*starts[1:], len(sound)], strict=True))
    loud = [(a, b) for a, b in spans if loudness[a:b].max() > 0.3 * loudness[starts[0] :].max()]
    # An early hit is better, since nothing rings on into it.
    longest = min(max(b - a for a, b in loud), MAX_RING_S * rate_hz)
    first, last = next((a, b) for a, b in loud if b - a >= longest / 2)
    peak = loudness[first:last].max()
    onset = first + int(np.argmax(loudness[first:last] > 0.1 * peak))
    # Padding with zeros is no part of the decay.
    changes = np.flatnonzero(np.abs(np.diff(sound[onset:last, 0])) > 1e-6 * peak)
    end = onset + min(int(changes.max(initial=0)) + 1, round(MAX_RING_S * rate_hz))
    if end - onset < MIN_RING_S * rate_hz:
        raise TreadleError(
            f"{name} rings for only {1000 * (end - onset) / rate_hz:.1f} ms, and a fit needs "
            f"{1000 * MIN_RING_S:g}. Record one hit, and let it die away."
        )
    _require_decay(loudness[onset:end] ** 2, rate_hz, name)

    blow = loudness[onset : onset + round(MAX_BLOW_S * rate_hz)]
    free_from = int(np.argmax(blow > 0.7 * blow.max())) + round(MIN_BLOW_S * rate_hz)
    notes = []
    if len(spans) > 1:
        notes.append(
            f"{name} holds {len(spans)} hits; the one from {onset / rate_hz:.3f} to "
            f"{end / rate_hz:.3f} s was used."
        )
    clipped = clipped[onset:end]
    if clipped.any():
        free_from = max(free_from, int(np.flatnonzero(clipped)[-1]) + 2)
        clipping = f"{name} is clipped for its first {1000 * free_from / rate_hz:.0f} ms"
        if free_from > 0.75 * len(clipped):
            raise TreadleError(f"{clipping}, which is most of it. Record it at a lower level.")
        notes.append(f"{clipping}, so the modes come from what follows.")
    if clip.bad_samples:
        notes.append(f"{name} holds NaN or infinity, which was taken for silence.")
    return Hit(sound[onset:end], rate_hz, clipped, free_from, onset / rate_hz, tuple(notes))


def _read(clip: AudioInput, name: str) -> tuple[Numbers, NDArray[np.bool_], int]:
    """Reads a recording, and returns its samples, a mask of the clipped frames, and the sample
    rate.

    The samples have their DC offset removed, a rate of at most 48 kHz, and at most two channels,
    which are the principal components of the original ones.
    """
    if clip.rate_hz < MIN_RATE_HZ:
        raise TreadleError(f"{name} has a rate of {clip.rate_hz:g} Hz: use {MIN_RATE_HZ} or more.")
    if (clip.duration_s() or 0) > MAX_CLIP_S:
        raise TreadleError(f"{name} is longer than {MAX_CLIP_S:g} s: cut one hit out of it.")
    samples = clip.read_all(clip.rate_hz, name, warn=False)
    clipped_at = _clipped_frames(samples)
    rate_hz = min(round(clip.rate_hz), MAX_RATE_HZ)
    sound = ArrayInput(samples, clip.rate_hz).read_all(rate_hz, name).astype(float)
    if len(sound) < MIN_RING_S * rate_hz:
        raise TreadleError(f"{name} is too short to hold a hit. Record one, and let it die away.")
    clipped = np.zeros(len(sound), bool)
    clipped[np.minimum(clipped_at * rate_hz // round(clip.rate_hz), len(sound) - 1)] = True
    sound -= np.median(sound, axis=0)
    if np.abs(sound).max() < SILENT_PEAK:
        raise TreadleError(
            f"{name} is silent: it never reaches {20 * np.log10(SILENT_PEAK):.0f} dBFS. "
            "Check the microphone and its gain, and record the hit again."
        )
    # A plain sum would lose the modes that reach two microphones in opposite phase.
    powers, directions = np.linalg.eigh(sound.T @ sound)
    kept = directions[:, powers > 1e-5 * powers[-1]][:, ::-1][:, :2]
    kept = kept * np.where(kept.sum(axis=0) < 0, -1, 1)
    return sound @ kept / np.sqrt(sound.shape[1]), clipped, rate_hz


def _clipped_frames(samples: NDArray[np.float32]) -> NDArray[np.intp]:
    """Returns the indices of the frames at which the recording is clipped.

    Clipping is detected from repeated samples at the peak value, which a decaying wave reaches only
    once.
    """
    clipped = np.zeros(len(samples), bool)
    for side in (*samples.T, *-samples.T):
        at_top = side >= side.max() * (1 - 1e-6)
        # In few bits a slow wave is flat on top too, but it comes there gently.
        abrupt = np.diff(side, prepend=0)[at_top].max(initial=0) > 0.002 * side.max()
        if at_top.sum() >= 4 and abrupt and side.max() > 0.5 * np.abs(samples).max():
            clipped |= at_top
    return np.flatnonzero(clipped)


def _hit_starts(sound: Numbers, rate_hz: int) -> list[int]:
    """Detects onsets, and returns the frame at which each hit starts.

    An onset is a jump in the power of the signal or of its linear prediction error. Beating modes
    also swell, but only a new impact cannot be predicted from the past samples.
    """
    main = sound[:, 0]
    lags = np.array([main[lag:] @ main[: len(main) - lag] for lag in range(PREDICTOR_ORDER + 1)])
    lags[0] *= 1 + 1e-6
    predictor = linalg.solve_toeplitz(lags[:-1], lags[1:])
    prediction_error = np.convolve(np.append(1, -predictor), main)
    size, before = round(FRAME_S * rate_hz), round(BEFORE_S / FRAME_S)
    jumps = np.zeros(len(main) // size, bool)
    for wave, min_fraction in ((main, 1e-3), (prediction_error, 1e-2)):
        power = (wave[: len(jumps) * size].reshape(-1, size) ** 2).mean(axis=1)
        # A frame is left out in between, since a blow may straddle two.
        padded = np.append(np.zeros(before + 1), power)
        earlier = np.lib.stride_tricks.sliding_window_view(padded, before).max(axis=1)[:-2]
        jumps |= (power > JUMP * earlier) & (power > min_fraction * power.max())
    firsts = np.flatnonzero(jumps)
    # Noise that is there from the first frame is no blow.
    if (firsts > 1).any() and np.abs(main[: 2 * size]).max() < 0.1 * np.abs(main).max():
        firsts = firsts[firsts > 1]
    apart = np.diff(firsts, prepend=-len(jumps) - before) > SAME_HIT_S / FRAME_S
    return [max(int(first) - 1, 0) * size for first in firsts[apart]] or [0]


def _require_decay(power: Numbers, rate_hz: int, name: str) -> None:
    """Raises TreadleError unless the power falls over the course of the hit.

    Trailing silence is ignored, so that a steady tone that is switched off does not pass as a
    decay.
    """
    smooth = ndimage.uniform_filter1d(power, round(FRAME_S * rate_hz))
    sounding = power[: np.flatnonzero(smooth > 1e-3 * smooth.max())[-1] + 8]
    eighths = [part.mean() for part in np.array_split(sounding, 8)]
    if max(eighths[:2]) < 10 ** (MIN_FALL_DB / 10) * max(eighths[4:]):
        raise TreadleError(
            f"{name} does not decay: its second half is about as loud as its start, or louder. "
            "Record one hit, and let it die away."
        )
