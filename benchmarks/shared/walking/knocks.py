"""Counts the separate impacts that the `walk` patch plays for one footfall, and measures its level
while a foot slides."""

import numpy as np
from scipy import ndimage, signal

from benchmarks.shared.recordings import (
    Audio,
    decibels,
    without_rumble,
)
from benchmarks.shared.timing import RATE_HZ
from benchmarks.shared.walking.floor import Room, random_places_m, responses
from benchmarks.shared.walking.room_mixes import TALKING_ROOM, through, with_noise
from benchmarks.shared.walking.steps import MS, walk


def attacks(sound: Audio, range_db: float) -> int:
    """Counts a sound's attacks: envelope peaks that stand 6 dB clear and 20 ms apart.

    Only those within `range_db` of the highest count.
    """
    power = ndimage.uniform_filter1d(without_rumble(sound) ** 2, 5 * MS)
    level_db = 10 * np.log10(np.pad(np.maximum(power, 0), 1) + 1e-20)
    envelope_db = ndimage.maximum_filter1d(level_db, 10 * MS, mode="constant", cval=-200)
    envelope_db = np.pad(envelope_db, 1, constant_values=-200)
    peaks, _ = signal.find_peaks(
        envelope_db, level_db.max() - range_db, distance=20 * MS, prominence=6
    )
    return len(peaks)


def in_room(room: Room, sound: Audio, seed: int) -> Audio:
    """Returns the microphone signals of a sound made at a random place on a simulated room's floor,
    with 1 s of silence before it and 2 s after."""
    paths = responses(room, [(*random_places_m(1, seed)[0], 0.02)])[0]
    return through(paths, np.pad(sound, (RATE_HZ, 2 * RATE_HZ)))


def click_knocks(decay_s: float, seed: int, mic_count: int = 4) -> int:
    """Returns how many impacts the `walk` patch plays on concrete for one 1 ms click, which peaks
    at -20 dBFS in a room with the reverberation time `decay_s`."""
    click = np.random.default_rng(seed).normal(size=5 * MS) * np.exp(-np.arange(5 * MS) / MS)
    room = Room(TALKING_ROOM.size_m, decay_s, TALKING_ROOM.floor_corner_m)
    mics = in_room(room, click, seed)[:, :mic_count]
    return attacks(walk(with_noise(0.1 * mics / np.abs(mics).max(), seed), "concrete"), 30)


def steady_slide(seconds: float, seed: int, mic_count: int = 4) -> Audio:
    """Returns noise from 300 Hz to 6 kHz, at -35 dBFS RMS on the nearest microphone."""
    noise = np.random.default_rng(seed).normal(size=round(seconds * RATE_HZ))
    rub = signal.sosfilt(signal.butter(2, (300, 6000), "bandpass", fs=RATE_HZ, output="sos"), noise)
    mics = in_room(TALKING_ROOM, rub * signal.windows.tukey(len(rub), 0.04 / seconds), seed)
    mics = mics[:, :mic_count]
    return with_noise(mics * 10 ** (-35 / 20) / mics[RATE_HZ:][: len(rub)].std(axis=0).max(), seed)


def slide_levels_db(mics: Audio, seconds: float, surface: str) -> list[float]:
    """Renders microphone signals of a sliding foot through `walk`, and returns the output's
    level in each quarter of a second."""
    output = walk(mics, surface)[RATE_HZ:][: round(seconds * RATE_HZ)]
    return [decibels(part.std()) for part in output.reshape(-1, RATE_HZ // 4)]
