"""Calibrates a floor: measures each microphone's gain and noise from a few steps in its middle."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from treadle.engine.backends.offline import OfflineRun
from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import ArrayInput
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.patch import Patch
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, Samples, ffi, lib
from treadle.engine.runtime.host import Host
from treadle.engine.runtime.status import SILENCE_DB, decibels
from treadle.plugins.ground_force.calibration import (
    MAX_GAIN_DB,
    MAX_NOISE_DB,
    Calibration,
    in_tenths,
)
from treadle.plugins.ground_force.floor import SPEED_OF_SOUND_MPS, Floor
from treadle.plugins.ground_force.node import DEAD, GroundForce
from treadle.studio.room_levels import measure_room_levels

# How long the user is asked to be still, and how long to listen in all.
QUIET_S, LISTEN_S = 3.0, 11.0
# How long the user is asked to talk afterwards, for the room's levels.
TALK_S = 15.0
MIN_STEPS = 3
# The gates ignore sound below this, so it counts as neither step nor noise.
MIN_HZ: int = lib.TREADLE_LOW_BAND_MIN_HZ
# A step's power is measured over this short time, so that the direct sound, which falls with
# distance, outweighs the room.
STEP_S = 0.03
BEFORE_STEP_S, AFTER_STEP_S = 0.05, 0.5
QUIET_BLOCK_S, MIN_QUIET_S = 0.1, 0.5
# A microphone must hear the steps at twice the power of its noise.
MIN_STEP_TO_NOISE = 2.0
# Within this distance a foot is not a point source, and coming nearer makes it no louder.
NEAR_M = 0.3
DROPOUT_POWER = 1e-24
BLOCK_FRAMES = 256
MIN_GOOD_PEAK_DB = -42.0


class Capture(Node):
    """A Capture node records the first `seconds` of its input into `samples`, an array of shape
    (frames, microphones).
    """

    def __init__(self, mics: Signal, seconds: float) -> None:
        self._seconds = seconds
        self.samples: Samples = np.zeros((0, len(mics)), np.float32)
        super().__init__(mics.channels, channels=0)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        # Written once here, so that the audio thread meets no page fault.
        self.samples = np.full((round(self._seconds * rate_hz), len(self.inputs)), 0, np.float32)
        into = memory.keep(ffi.from_buffer("float[]", self.samples))
        space = memory.new("treadle_capture_space *", [into, len(self.samples)])
        return Kernel(lib.treadle_mic_capture, space)


@dataclass(frozen=True)
class Measurement:
    """Holds the result of a floor calibration: the calibration itself, the number of footsteps
    detected, their median peak level at each microphone, and messages for the user.
    """

    calibration: Calibration
    steps: int
    step_peaks_db: tuple[float, ...]
    messages: tuple[str, ...]


def find_onsets(host: Host, samples: Samples) -> tuple[list[int], list[int]]:
    """Detects onsets in a recording, and returns two lists of frame indices: the onsets of
    footsteps, and the onsets of sounds of any kind.

    The GroundForce plugin detects them, and reports faulty microphones to the host as it runs.
    """
    patch = Patch()
    mics = patch.mics(samples.shape[1])
    patch.add(GroundForce(mics, calibration="none", name="steps"))
    patch.add(GroundForce(mics, calibration="none", name="sounds", strictness=0))
    source = ArrayInput(samples, host.rate_hz)
    for _ in OfflineRun(host, Graph(patch), source, [], None, BLOCK_FRAMES).chunks():
        host.poll()
    events = host.take_events()
    steps, sounds = (
        [host.frames(event.time_s) for event in events if event.node == name]
        for name in ("steps", "sounds")
    )
    return steps, sounds


def noise_powers(host: Host, powers: NDArray[np.float64], onsets: list[int]) -> NDArray[np.float64]:
    """Returns each microphone's background power, from the quiet between the onsets."""
    block = host.frames(QUIET_BLOCK_S)
    # A dropout is not the background, unless there is little else.
    quiet = powers.max(axis=1) > DROPOUT_POWER
    if np.count_nonzero(quiet) < 0.5 * len(quiet):
        quiet[:] = True
    before, after = host.frames(BEFORE_STEP_S), host.frames(AFTER_STEP_S)
    for onset in onsets:
        quiet[max(onset - before, 0) : onset + after] = False
    kept = powers[quiet]
    if len(kept) < host.frames(MIN_QUIET_S):
        raise TreadleError("there is no quiet to measure the noise in: stay still for 3 s first.")
    blocks = kept[: len(kept) // block * block].reshape(-1, block, powers.shape[1])
    return np.asarray(np.median(blocks.mean(axis=1), axis=0))


def relative_gains_db(
    step_powers: NDArray[np.float64], distances_m: NDArray[np.float64], alive: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Returns each microphone's gain in dB relative to the median microphone, corrected for its
    distance from the footsteps.

    `step_powers` has the shape (steps, microphones). A microphone that is not `alive` gets 0 dB.
    """
    at_a_metre_db = 10 * np.log10(np.maximum(step_powers, 1e-20) * (distances_m**2 + NEAR_M**2))
    against_the_step_db = at_a_metre_db - at_a_metre_db[:, alive].mean(axis=1, keepdims=True)
    gains_db = np.median(against_the_step_db, axis=0)
    return np.where(alive, gains_db - np.median(gains_db[alive]), 0)


def measure(samples: Samples, rate_hz: int, floor: Floor, talk_s: float = 0) -> Measurement:
    """Estimates the gain and the noise level of each of a floor's microphones, from a recording of
    shape (frames, microphones).

    The recording holds some quiet and some footsteps in any order, and then `talk_s` seconds of
    speech, from which the room's levels are measured.
    """
    from scipy import signal

    host = Host(rate_hz, 0)
    if talk_s and host.frames(talk_s) >= len(samples):
        raise TreadleError(
            f"it lasts {len(samples) / rate_hz:.1f} s, which leaves no steps before {talk_s:g} s "
            "of talk."
        )
    samples, talk = np.split(samples, [len(samples) - host.frames(talk_s)])
    onsets, sounds = find_onsets(host, samples)
    if len(onsets) < MIN_STEPS <= len(sounds):
        host.monitor.log(
            "These sounds are unlike steps. If they are talk, calibrate again with some walking. "
            "If they are hands or sticks, play with --set force.strictness=0."
        )
        onsets = sounds
    if len(onsets) < MIN_STEPS:
        raise TreadleError(
            f"{len(onsets)} steps were heard, and calibration needs {MIN_STEPS}: step firmly in "
            "the middle of the floor, and check the microphones' cables and gain."
        )
    highpass = signal.butter(4, MIN_HZ, "highpass", fs=rate_hz, output="sos")
    powers = signal.sosfilt(highpass, samples - samples[0], axis=0) ** 2
    noise = noise_powers(host, powers, onsets + sounds)
    distances_m = np.linalg.norm(
        np.subtract(floor.mic_positions_m, np.divide(floor.size_m, 2)), axis=1
    )
    length = host.frames(STEP_S + np.ptp(distances_m) / SPEED_OF_SOUND_MPS)
    heard = np.array([powers[onset : onset + length].mean(axis=0) for onset in onsets])
    alive = np.median(heard, axis=0) > MIN_STEP_TO_NOISE * noise + 10 ** (SILENCE_DB / 10)
    if not alive.any():
        raise TreadleError("the steps are lost in the noise: step harder, or quieten the room.")
    gains_db = relative_gains_db(heard - noise, distances_m, alive)
    peaks = np.median([powers[at : at + 4 * length].max(axis=0) for at in onsets], axis=0) ** 0.5
    for mic in np.flatnonzero(~alive):
        host.compiled.log.log_once(DEAD.worded(int(mic) + 1))
    if decibels(peaks.max()) < MIN_GOOD_PEAK_DB:
        host.monitor.log("The steps are faint: turn the microphones up and calibrate again.")
    noises_db = np.where(alive, [decibels(power**0.5) for power in noise], SILENCE_DB)
    calibration = Calibration(
        floor,
        in_tenths(np.clip(gains_db, -MAX_GAIN_DB, MAX_GAIN_DB)),
        in_tenths(np.minimum(noises_db, MAX_NOISE_DB)),
    )
    if talk_s:
        room = measure_room_levels(host, samples, talk, onsets, calibration)
        calibration = replace(calibration, room=room)
    peaks_db = in_tenths(np.array([decibels(peak) for peak in peaks]))
    return Measurement(calibration, len(onsets), peaks_db, host.status().messages)
