"""Builds the `bow` patch, a bowed instrument played from keys."""

from treadle import Patch
from treadle.plugins import Bow, Phrase
from treadle.plugins.offers import BowedObjectName

# Rows of (time_s, key, velocity, duration_s).
TUNE = [
    (0.05, 50, 90, 0.7),
    (0.75, 57, 100, 0.7),
    (1.45, 65, 108, 0.5),
    (1.95, 64, 92, 0.3),
    (2.25, 62, 92, 0.3),
    (2.55, 61, 100, 0.7),
    (3.25, 62, 100, 1.4),
    (3.25, 50, 76, 1.4),
]


def build(patch: Patch, object: BowedObjectName = "string", phrase: bool | None = None) -> None:
    """Plays a bowed string, bar or bowl, or a file from `treadle object`, from MIDI keys.

    A short phrase plays when there is no MIDI input, or with phrase=true.
    """
    if phrase is None:
        phrase = not patch.has_midi
    keys = Phrase(TUNE, patch.keys()) if phrase else patch.keys()
    bow = Bow(keys, object=object, name="bow")
    patch.map_controller(1, "bow.pressure", low=0.5, high=1)  # modulation wheel
    patch.map_controller(2, "bow.speed_mps", low=0, high=0.5)  # breath
    patch.map_controller(11, "bow.speed_mps", low=0, high=0.25)  # expression
    patch.map_controller(77, "bow.vibrato_cents", low=0, high=40)  # General MIDI's vibrato depth
    patch.headphones(bow)
    patch.shaker(bow)
