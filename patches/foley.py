"""Builds the `foley` patch, which plays steps and impacts from keys."""

from treadle import Patch
from treadle.plugins import Foley, Phrase
from treadle.plugins.offers import ShoeName

WOOD, GRAVEL, DOOR, POT, SMASH = 36, 46, 72, 75, 78
# Up a gravel path and onto the porch; three knocks, and trouble indoors.
SCENE = [
    *(
        (0.05 + 0.55 * step + 0.09 * toe, heel + toe, 92 + 8 * (step % 2), 0.05)
        for step, heel in enumerate([GRAVEL] * 4 + [WOOD] * 2)
        for toe in (0, 1)
    ),
    *((3.5 + 0.19 * knock, DOOR, 96 + 6 * knock, 0.05) for knock in range(3)),
    (4.5, POT, 100, 0.05),
    (4.8, SMASH, 110, 0.05),
]


def build(patch: Patch, shoe: ShoeName = "boot", phrase: bool | None = None) -> None:
    """Plays footsteps and impacts from MIDI keys: heels and toes on every ground from C2 up, and
    impacts from C5 up.

    A short scene plays when there is no MIDI input, or with phrase=true.
    """
    if phrase is None:
        phrase = not patch.has_midi
    foley = Foley(Phrase(SCENE, patch.keys()) if phrase else patch.keys(), shoe=shoe, name="foley")
    patch.map_controller(1, "foley.hardness", low=0.5, high=1)  # modulation wheel
    patch.map_controller(2, "foley.scuff_db", low=-13, high=0)  # breath
    patch.map_controller(11, "foley.gain_db", low=-30, high=0)  # expression
    patch.headphones(foley)
    patch.shaker(foley)
