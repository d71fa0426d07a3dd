"""Holds the example of the Singer."""

from benchmarks.shared.singing.score import Score
from treadle.plugins.singer import Singer

CONTROL = [
    (0.31, "singer_voice.breath", 0.5),
    (0.5003, "singer_voice.formant_semitones", -3),
    (0.9, "singer_voice.vibrato_cents", 80),
]
NOTES = [
    (0.0203, 45, "さ", 0.2),
    (0.2011, 81, "きゃ", 0.1),
    (0.3007, 64, None, 0.4),
    (1.0501, 60, "ん", 0.01),
    (1.1203, 62, "つ", 0.3),
]


def add(patch, folder):
    """Adds a Singer that sings a written score."""
    patch.headphones(Singer(Score(NOTES, name="singer_score"), name="singer_voice", gain_db=-6))
