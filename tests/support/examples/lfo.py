"""Holds the example of the Lfo."""

from treadle.plugins import Gain, Lfo, Noise

CONTROL = [(0.4, "sway.rate_hz", 9), (1.1, "sway.shape", "triangle")]


def add(patch, folder):
    """Adds noise whose gain an Lfo moves."""
    patch.headphones(Gain(Noise(level_db=-50), gain_db=Lfo(low=-12, high=0, name="sway")))
