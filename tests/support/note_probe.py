"""A patch around note_probe.c."""

import ctypes
import functools
import tempfile
from pathlib import Path

import numpy as np

from tests.support.c_plugins import build_library
from treadle.engine.native import ffi
from treadle.engine.node import Kernel, Node
from treadle.engine.parameter import Choice
from treadle.plugins import Phrase


@functools.cache
def library():
    with tempfile.TemporaryDirectory() as folder:
        return ctypes.CDLL(build_library(Path(__file__).with_suffix(".c"), folder))


class Probe(Node):
    shown = Choice("key", ["key", "velocity", "bend", "pressure", "timbre"], "The right channel.")

    def __init__(self, notes):
        super().__init__([], channels=2, event_inputs=[notes])

    def kernel(self, rate_hz, memory):
        address = ctypes.addressof(ctypes.c_char.in_dll(library(), "note_probe"))
        return Kernel(ffi.cast("treadle_plugin *", address))


def build(patch, phrase=False):
    notes = [(0.1, 60, 100, 0.2), (0.5, 62, 100, 0.2)]
    patch.headphones(Probe(Phrase(notes, patch.keys()) if phrase else patch.keys()))


def readings(stereo):
    """The number of notes that are on, and the shown value, frame by frame."""
    return np.round(stereo[:, 0] / 0.0004).astype(int), stereo[:, 1] / 0.005
