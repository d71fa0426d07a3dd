"""Holds the example of the Granulator."""

from benchmarks.shared.signals import noise
from treadle.plugins import Phrase
from treadle.plugins.granulator import Granulator

CONTROL = [
    (0.3003, "live_grains.pitch_semitones", 19),
    (0.7, "live_grains.grain_s", 0.004),
    (0.5001, "played_grains.overlap", 0.7),
    (0.9, "played_grains.pitch_semitones", -5),
]
NOTES = [(0.1003 + 0.07 * n, 48 + 7 * n % 24, 100, 0.25) for n in range(14)]


def add(patch, folder):
    """Adds one Granulator on the microphones, and one that notes play."""
    scattered = {"jitter": 1, "width": 1, "position_spread_s": 0.1, "overlap": 6, "gain_db": -12}
    patch.headphones(Granulator(patch.mics(2), name="live_grains", speed=0.7, **scattered))
    notes = Phrase(NOTES, name="grain_notes")
    patch.headphones(
        Granulator(noise(0.3), notes, name="played_grains", polyphony=3, autoplay=True, **scattered)
    )
