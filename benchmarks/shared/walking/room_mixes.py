"""Simulates walks, talk and music as the microphones of a room hear them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import signal

from benchmarks.shared.recordings import Audio, background, cut_step, onset_frame
from benchmarks.shared.timing import RATE_HZ
from benchmarks.shared.walking.floor import CORNERS_M, Room, random_places_m, responses

TALKING_ROOM = Room((5, 4, 2.7), 0.4, (1.2, 1.0))
STEP_PEAK_DB, OTHER_RMS_DB, NOISE_DB = -20, -45, -70


@dataclass(frozen=True)
class Walk:
    """Holds a simulated walk: `mics` as frames by microphones, and the frame of each step's
    onset."""

    mics: Audio
    onsets: list[int]


def through(paths: Sequence[Audio], sound: Audio) -> Audio:
    """Returns a sound convolved with each impulse response, as frames by responses."""
    return np.column_stack([signal.oaconvolve(sound, path) for path in paths])


def walk_in(
    room: Room,
    steps: Sequence[Audio],
    seconds: float,
    mic_count: int = 4,
    *,
    per_minute: float = 100,
    peak_db: float = STEP_PEAK_DB,
    seed: int = 0,
) -> Walk:
    """Returns a simulated recording of a walk in a room, made of randomly chosen `steps` at 12
    random places on the floor.

    The microphones are at the floor's corners, and the median step peaks at `peak_db` on the
    loudest of them.
    """
    rng, frames = np.random.default_rng(seed), round(seconds * RATE_HZ)
    places_m = [(*place_m, 0.02) for place_m in random_places_m(12, seed)]
    paths = responses(room, places_m, CORNERS_M[:mic_count])
    mics, onsets = np.zeros((frames + 3 * RATE_HZ, mic_count)), []
    stride = 60 / per_minute * RATE_HZ
    for usual in np.arange(RATE_HZ, frames - RATE_HZ / 2, stride):
        step, _ = cut_step(steps[rng.integers(len(steps))], RATE_HZ // 12, RATE_HZ // 3)
        heard = through(paths[rng.integers(len(paths))], step)
        onsets.append(round(usual + 0.04 * stride * rng.normal()))
        mics[onsets[-1] - onset_frame(np.abs(heard).max(axis=1)) :][: len(heard)] += heard
    usual_peak = np.median([np.abs(mics[onset:][: RATE_HZ // 5]).max() for onset in onsets])
    return Walk(mics[:frames] * 10 ** (peak_db / 20) / usual_peak, onsets)


def from_mouth(room: Room, sound: Audio, seed: int = 0) -> Audio:
    """Returns the microphone signals of a sound that comes from mouth height, above a random place
    on a simulated room's floor."""
    mouth_m = (*random_places_m(1, seed)[0], 1.6)
    return through(responses(room, [mouth_m])[0], sound)[: len(sound)]


def from_wall(room: Room, sound: Audio, seed: int = 0) -> Audio:
    """Returns the sound of a loudspeaker, or a door, at a random place 0.3 m from a wall."""
    rng = np.random.default_rng(seed)
    place_m = rng.uniform(0.3, np.subtract(room.size_m[:2], 0.3))
    axis = rng.integers(2)
    place_m[axis] = rng.choice([0.3, room.size_m[axis] - 0.3])
    source_m = (*(place_m - room.floor_corner_m), rng.uniform(0.8, 1.6))
    return through(responses(room, [source_m])[0], sound)[: len(sound)]


def at_rms(mics: Audio, rms_db: float = OTHER_RMS_DB) -> Audio:
    """Returns the microphones scaled to an RMS level in dBFS."""
    return np.asarray(mics * 10 ** (rms_db / 20) / mics.std())


@lru_cache(4)
def noise_for(frames: int, channels: int, seed: int) -> Audio:
    """Returns the room's pink noise and hum, cached because they are slow to make."""
    return background(frames, channels, NOISE_DB, NOISE_DB, seed=seed)


def with_noise(mics: Audio, seed: int = 0) -> Audio:
    """Returns the microphones with pink noise and hum added."""
    return mics + noise_for(*mics.shape, seed)
