"""Measures how loud steps and talk are in a room, which helps GroundForce to tell them apart."""

import numpy as np
from numpy.typing import NDArray

from treadle.engine.native import Samples
from treadle.engine.runtime.host import Host
from treadle.engine.runtime.status import SILENCE_DB, decibels
from treadle.plugins.ground_force.calibration import (
    PEAK_RANGE_DB,
    ROOM_BANDS_HZ,
    Calibration,
    RoomLevels,
    in_tenths,
)

# The walker needs a moment to stop, and a stray thump must not pass for the loudest talk.
BEFORE_TALK_S, TALK_BLOCK_S, LOUD_TALK_PERCENTILE = 1.5, 0.1, 95
# Talk must top the noise's RMS by the first of these to be heard, and steps should top the talk by
# the second.
MIN_TALK_TO_NOISE_DB, MIN_STEP_TO_TALK_DB = 18, 3


def band_magnitudes(
    samples: Samples, rate_hz: int, gains_db: tuple[float, ...]
) -> NDArray[np.float64]:
    """Band-pass filters a recording into the frequency bands of GroundForce's gates, and returns
    the largest absolute sample over the microphones, with the shape (bands, frames).

    Each microphone's gain, from `gains_db`, is divided out first.
    """
    from scipy import signal

    trimmed = (samples - samples[0]) / 10 ** (np.array(gains_db) / 20)
    magnitudes = []
    for low_hz, high_hz in ROOM_BANDS_HZ:
        highpass = signal.butter(4, low_hz, "highpass", fs=rate_hz, output="sos")
        lowpass = signal.butter(2, min(high_hz, 0.49 * rate_hz), fs=rate_hz, output="sos")
        band = signal.sosfilt(np.vstack([highpass, lowpass]), trimmed, axis=0)
        magnitudes.append(np.abs(band).max(axis=1))
    return np.array(magnitudes)


def measure_room_levels(
    host: Host, walk: Samples, talk: Samples, onsets: list[int], calibration: Calibration
) -> RoomLevels | None:
    """Measures two peak levels in each frequency band: that of the median footstep in the recording
    `walk`, and that of loud speech (the 95th percentile) in the recording `talk`.

    `onsets` are the frames at which the steps begin. If no speech stands above the noise, it logs
    that and returns None.
    """
    block = host.frames(TALK_BLOCK_S)
    talk = talk[host.frames(BEFORE_TALK_S) : np.flatnonzero(np.append(1, talk.any(axis=1)))[-1]]
    talk_db = [SILENCE_DB] * len(ROOM_BANDS_HZ)
    if len(talk) >= block:
        magnitudes = band_magnitudes(talk, host.rate_hz, calibration.gains_db)
        peaks = (
            magnitudes[:, : len(talk) // block * block]
            .reshape(len(magnitudes), -1, block)
            .max(axis=2)
        )
        talk_db = [decibels(peak) for peak in np.percentile(peaks, LOUD_TALK_PERCENTILE, axis=1)]
    noise_db = max(np.subtract(calibration.noises_db, calibration.gains_db))
    if max(talk_db) < noise_db + MIN_TALK_TO_NOISE_DB:
        host.monitor.log("No talk was heard above the noise, so none was learned.")
        return None
    magnitudes = band_magnitudes(walk, host.rate_hz, calibration.gains_db)
    peaks = np.median([magnitudes[:, at : at + block].max(axis=1) for at in onsets], axis=0)
    step_db = [decibels(peak) for peak in peaks]
    if max(np.subtract(step_db, talk_db)) < MIN_STEP_TO_TALK_DB:
        host.monitor.log(
            "The talk is as loud as the steps, so some steps may be lost under it: stand "
            "still while you talk, move the microphones nearer, or wear harder shoes."
        )
    return RoomLevels(*(in_tenths(np.clip(db, *PEAK_RANGE_DB)) for db in (step_db, talk_db)))
