"""Builds a patch around note_probe.c, which shows the notes that an instrument receives."""

from pathlib import Path

import numpy as np

from benchmarks.shared.c_plugins import c_plugin
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Choice
from treadle.plugins import Phrase


class Probe(Node):
    """A Probe outputs the number of held notes on its left channel, and a chosen property of the
    latest note, such as its key or velocity, on its right."""

    shown = Choice("key", ["key", "velocity", "bend", "pressure", "timbre"], "Value on the right.")

    def __init__(self, notes):
        super().__init__([], channels=2, event_inputs=[notes])

    def kernel(self, rate_hz, memory):
        return Kernel(c_plugin("note_probe", Path(__file__).with_suffix(".c")))


def build(patch, phrase=False):
    """Adds a Probe that hears the keyboard, or with `phrase` a Phrase that the keyboard takes
    over."""
    notes = [(0.1, 60, 100, 0.2), (0.5, 62, 100, 0.2)]
    patch.headphones(Probe(Phrase(notes, patch.keys()) if phrase else patch.keys()))


def readings(stereo):
    """Returns the number of notes that are on, and the shown value, at each frame of a Probe."""
    return np.round(stereo[:, 0] / 0.0004).astype(int), stereo[:, 1] / 0.005
