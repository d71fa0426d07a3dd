"""Holds the example of Transfer."""

from treadle.plugins import Gain, Transfer

CONTROL = [(0.9001, "changed_material.material", "glass")]


def add(patch, folder):
    """Adds a Transfer that turns two microphones into gravel."""
    patch.headphones(
        Gain(Transfer(patch.mics(2), material="gravel", name="changed_material"), gain_db=-12)
    )
