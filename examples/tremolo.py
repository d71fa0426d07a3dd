"""Declares the controls of the C plugin in tremolo.c. To build and try it, in this folder:

include=$(python -c "import treadle; print(treadle.include_dir())")
cc -O2 -shared -fPIC -I"$include" tremolo.c -o tremolo.so -lm
treadle render tremolo.py -o tremolo.wav
"""

from treadle import Parameter, Patch, Trigger, c_plugin
from treadle.plugins import Noise


@c_plugin("tremolo.so", "tremolo")
class Tremolo:
    """Makes the level of every channel rise and fall."""

    speed_hz = Parameter(5, 0.1, 40, "Rate of the tremolo, in cycles a second.")
    depth = Parameter(0.5, 0, 1, "Fraction by which the level dips; 1 dips to silence.")
    restart = Trigger("Starts again from full level.")


def build(patch: Patch) -> None:
    """Plays the input, or else noise, through the tremolo."""
    source = patch.mics(2) if patch.has_input else Noise(channels=2)
    patch.headphones(Tremolo(source, depth=0.8))
