"""Holds the example of sounding objects."""

from treadle.plugins import Mallets, ObjectPlayer, Phrase, SoundingObject

CONTROL = [
    (0.4001, "object_plank.hit", (0.1, 0.02, 0.01, 1)),
    (0.4001, "object_plank.hit", (-0.2, 0.05, 0.01, 2)),
    (0.5, "object_plank.scrape", (0, 0, 0.01, 0.4)),
    (0.6003, "object_plank.scrape", (0.1, 0, 0.01, 0.8)),
    (0.7, "object_plank.roll", (0.2, 0.03, 0.01, 0.5)),
    (0.8, "object_plank.pitch_semitones", 4),
    (0.9, "object_plank.scrape_speed_mps", 0),
    (1.0, "object_plank.roll_speed_mps", 0),
    (2.0007, "object_plank.strike", 1),
]
SCORE = [(0.0501, "hit", (0, 0, 0, 1)), (0.1002, "roll", (0.1, 0, 0, 0.3))]


def add(patch, folder):
    """Adds an ObjectPlayer on the plank, and Mallets on the bowl."""
    plank = ObjectPlayer("plank", score=SCORE, gain_db=-12, shaker_gain_db=-12, name="object_plank")
    keys = Phrase([(0.1, 60, 60, 0.2)], name="object_phrase")
    patch.headphones(plank)
    patch.shaker(plank)
    bowl = SoundingObject.load("bowl")
    patch.headphones(Mallets(keys, object=bowl, polyphony=2, gain_db=-12, name="object_mallets"))
