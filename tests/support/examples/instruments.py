"""Holds the example of the instruments."""

from treadle.plugins import Bow, Foley, Mallets, Mix, Phrase

CONTROL = [
    (0.31, "instrument_mallets.object", "bell"),
    (0.4, "instrument_bow.vibrato_cents", 20),
    (0.5003, "instrument_bow.object", "bowl"),
    (0.7, "instrument_mallets.damping", 0.6),
    (0.9, "instrument_bow.speed_mps", 0.1),
    (1.0, "instrument_foley.shoe", "hard_heel"),
]
KEYS = (36, 37, 47, 46, 60, 60, 72, 78, 39, 75, 63, 36)


def add(patch, folder):
    """Adds Mallets, Bow and Foley, all played by one phrase."""
    notes = [(0.0203 + 0.1371 * index, key, 60 + 5 * index, 0.3) for index, key in enumerate(KEYS)]
    keys = Phrase(notes, name="instrument_phrase")
    mix = Mix(Mallets(keys, polyphony=3, name="instrument_mallets"), name="instrument_mix")
    mix.add(Bow(keys, polyphony=2, name="instrument_bow"))
    mix.add(Foley(keys, name="instrument_foley"))
    mix.gain_db = -12
    patch.headphones(mix)
