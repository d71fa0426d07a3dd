"""Builds the `cloud` patch, a granular synthesiser."""

import numpy as np
from numpy.typing import NDArray

from treadle import Patch
from treadle.plugins import Granulator
from treadle.plugins.offers import AudioFile

MIDDLE_C_HZ = 261.6256
# The first three formants of "oo", "oh", "ah", "eh" and "oo" again.
VOWELS_HZ = [
    (330, 800, 2600),
    (480, 900, 2700),
    (780, 1200, 2800),
    (520, 1800, 2650),
    (330, 800, 2600),
]


def sung_vowels(seconds: float = 3.0, rate_hz: int = 48_000) -> NDArray[np.float32]:
    """Synthesises a voice that glides through vowels on middle C, so that the keys play in tune."""
    fraction = np.linspace(0, 1, round(seconds * rate_hz), endpoint=False)
    cycles = round(MIDDLE_C_HZ * seconds) * fraction + 0.03 * np.sin(2 * np.pi * 16 * fraction)
    phase = (2 * np.pi * (cycles % 1)).astype(np.float32)
    places, voice = np.linspace(0, 1, len(VOWELS_HZ)), np.zeros(len(fraction))
    for harmonic in range(1, 21):
        tuning = harmonic * MIDDLE_C_HZ / np.array(VOWELS_HZ)
        levels = (1 / np.hypot(1 - tuning**2, tuning / 6)).prod(axis=1) / np.sqrt(harmonic)
        voice += np.interp(fraction, places, levels) * np.sin(harmonic * phase)
    return np.asarray(0.1 * voice / voice.std(), np.float32)


def build(patch: Patch, source: AudioFile | None = None) -> None:
    """Plays a granular synthesiser on source=FILE, on the input, or else on a sung note.

    MIDI keys transpose it, with middle C at the source's own pitch. With no MIDI input it plays by
    itself.
    """
    sound: dict[str, float] = {"grain_s": 0.12, "position_spread_s": 0.15}
    if source is not None:
        sound["speed"] = 0.5
    elif not patch.has_input:
        sound |= {"speed": 0.4, "overlap": 12, "jitter": 1, "width": 0.9, "attack_s": 0.15}
        sound |= {"pitch_spread_semitones": 0.15, "release_s": 0.8}
    cloud = Granulator(
        source or (patch.mics() if patch.has_input else sung_vowels()),
        patch.keys(),
        autoplay=not patch.has_midi,
        name="cloud",
    )
    for name, value in sound.items():
        setattr(cloud, name, value)
    patch.headphones(cloud)
    patch.shaker(cloud)
