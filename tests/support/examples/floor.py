"""Holds the example of GroundForce on a large floor."""

from treadle import plugins

CONTROL = [(1.1, "wide_floor.shaker_leak_db", -20)]


def add(patch, folder):
    """Adds a GroundForce on eight microphones, one of which clips."""
    mics = patch.mics(4)
    hot = plugins.Gain(mics[0], gain_db=24)
    eight = [mics, hot, plugins.Gain(mics[1:], gain_db=-6)]
    force = plugins.GroundForce(eight, floor_size_m=(3, 3), name="wide_floor")
    patch.headphones(plugins.Gain(force, gain_db=-30))
