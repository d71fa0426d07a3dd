"""Builds the `mallets` patch, tuned percussion played from keys."""

from treadle import Patch
from treadle.plugins import Mallets, Phrase
from treadle.plugins.offers import StruckObjectName

# Rows of (time_s, key, velocity, duration_s).
CHORDS = (
    (64, 71, 76, 79, 83, 79, 76, 71),
    (60, 67, 72, 76, 79, 76, 72, 67),
    (62, 69, 74, 78, 81, 86, 81, 78),
)
RUN = [key for chord in CHORDS for key in chord]
TUNE = [
    *((0.05 + 0.16 * beat, key, 84 if beat % 4 else 108, 0.3) for beat, key in enumerate(RUN)),
    *((3.89 + 0.02 * order, key, 100, 1.2) for order, key in enumerate((55, 71, 74, 79))),
]
# What rings for long needs room between its notes.
CHIME = [(0.05 + 0.9 * beat, key, 108, 0.8) for beat, key in enumerate((80, 76, 78, 71, 76))]


def build(patch: Patch, object: StruckObjectName = "marimba", phrase: bool | None = None) -> None:
    """Plays a marimba, a vibraphone, glasses, bells, or a file from `treadle object`, from MIDI
    keys.

    A short phrase plays when there is no MIDI input, or with phrase=true.
    """
    if phrase is None:
        phrase = not patch.has_midi
    notes = CHIME if object in ("bell", "plate") else TUNE
    keys = Phrase(notes, patch.keys()) if phrase else patch.keys()
    mallets = Mallets(keys, object=object, name="mallets")
    patch.map_controller(1, "mallets.hardness", low=0.5, high=1)  # modulation wheel
    patch.map_controller(2, "mallets.damping")  # breath
    patch.map_controller(11, "mallets.gain_db", low=-30, high=0)  # expression
    patch.headphones(mallets)
    patch.shaker(mallets)
