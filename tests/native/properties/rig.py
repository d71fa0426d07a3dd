"""Runs one node under a trial's random input in an offline engine, and records its outputs.

The nodes that feed it in its example patch run with it.
"""

import ctypes
import os
from contextlib import contextmanager
from unittest import mock

import numpy as np

from tests.native.properties.probes import Recorder, Tape
from treadle import Patch, TreadleError
from treadle.engine.backends.channels import Routing
from treadle.engine.graph.buses import Headphones, Shaker
from treadle.engine.graph.graph import Graph, running_order
from treadle.engine.graph.midi_input import Keys, Notes
from treadle.engine.graph.parameter import Parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.midi import MIDI
from treadle.engine.native import ffi, lib
from treadle.engine.runtime.host import Host

PIECE_FRAMES = 4000
# A source that runs by itself is at rest with these values. Every other has only to be left alone.
AT_REST = {
    "Bike": {"speed_mps": 0, "wheel_rad_s": 0, "cruise_mps": 0},
    "Concatenator": {"level": 0},
    "Crumple": {"effort": 0},
    "Friction": {"speed_mps": 0},
    "Noise": {"level_db": -120},
    "Roll": {"speed_mps": 0},
    "Scrape": {"speed_mps": 0},
    "Soundscape": {"gain_db": -120},
    "Walker": {"steps_per_minute": 0},
}
# This is None unless forbidden_calls.c is preloaded.
count_forbidden_calls = getattr(ctypes.CDLL(None), "count_forbidden_calls_offline", None)


def resting_values(node):
    """Returns the parameter values at which a node should fall silent after a trial.

    They are those of its example patch, so that no decay time is left at a hundred times its usual
    length. A source that runs by itself also gets values that stop it.
    """
    values = {
        name: node.values.get(name, control.default)
        for name, control in node.controls.items()
        if isinstance(control, Parameter)
    }
    at_rest = AT_REST.get(type(node).__name__, {})
    return {
        name: at_rest.get(name, node.controls[name].default if isinstance(value, Signal) else value)
        for name, value in values.items()
    }


def wire(trial, patch, node, resting):
    """Connects the node under test to the MIDI keyboard, to the trial's starting values and
    signals, and to the headphones and the shaker."""
    if trial.plays_keys:
        # A patch has room for only one Keys node.
        feeding = (other for other in running_order([node]) if isinstance(other, Keys))
        keys = next(feeding, None) or patch.keys()
        node.event_inputs = [
            keys if isinstance(source, Notes) else source for source in node.event_inputs
        ]
    for name, value in trial.starting.items():
        is_signal = isinstance(value, np.ndarray)
        setattr(node, name, Tape(np.append(value, resting[name])) if is_signal else value)
    if node in (patch.headphones, patch.shaker):
        node(patch.mics(2))
    elif len(node):
        patch.headphones(node)
        patch.shaker(node)


class Rig:
    """A Rig is an offline engine that runs one node under test, with all of a trial's random
    control changes scheduled."""

    def __init__(self, trial, patch, node, first_frame):
        self._trial, resting = trial, resting_values(node)
        usual = dict(node.values)
        wire(trial, patch, node, resting)
        self._recorder = Recorder(node, PIECE_FRAMES)
        patch.add(self._recorder)
        self.host = host = Host(trial.rate_hz, trial.seed)
        with mock.patch.dict(os.environ, TREADLE_SIMD=trial.simd):
            try:
                host.load(Graph(patch))
            except TreadleError:  # it refuses these values at the start, but can be set to them
                node.values = usual
                host.load(Graph(patch))
                for name, value in trial.starting.items():
                    self._set(node, name, np.ravel(value)[0].item(), 0)
        host.compiled.pointer.frame = first_frame
        host.fade_shaker(True)
        self._device = Routing((0, 1, 2, 3), (0, 1, 2)).interleaved(host.pointer)
        self.forbidden_calls = 0
        for frame, name, value, ramp_s in trial.rows:
            self._set(node, name, value, frame, ramp_s)
        for other in host.graph.nodes:
            values = resting if other is node else AT_REST.get(type(other).__name__, {})
            for name, value in values.items():
                if not isinstance(other.values.get(name), Signal):
                    self._set(other, name, value, trial.frames)

    def _set(self, node, name, value, frame, ramp_s=None):
        """Schedules a parameter value, trigger or MIDI message for a frame.

        An error from a vector control is ignored, since a random vector may be illegal.
        """
        address = name if name == MIDI else f"{self.host.graph.names[node]}.{name}"
        try:
            self.host.set(address, value, frame / self._trial.rate_hz, ramp_s)
        except TreadleError:
            if name not in node.vectors:  # only its own conversion knows which of those are legal
                raise

    def play(self, block_frames):
        """Renders the next 4,000 frames in blocks of `block_frames`, and returns the samples.

        The columns are the node's outputs, its events, and the left, right and shaker outputs after
        their limiters.
        """
        mics = np.zeros((PIECE_FRAMES, 4), np.float32)
        given = self._trial.mics[self.host.frame :][:PIECE_FRAMES]
        mics[: len(given)] = given
        buses = np.empty((PIECE_FRAMES, 3), np.float32)
        buffers = self._device, ffi.from_buffer("float[]", mics), ffi.from_buffer("float[]", buses)
        self.host.poll()
        if count_forbidden_calls:
            pointers = ffi.addressof(lib, "treadle_run_offline"), *buffers
            addresses = [ctypes.c_void_p(int(ffi.cast("uintptr_t", item))) for item in pointers]
            self.forbidden_calls += count_forbidden_calls(*addresses, PIECE_FRAMES, block_frames)
        else:
            lib.treadle_run_offline(*buffers, PIECE_FRAMES, block_frames)
        return np.hstack([self._recorder.samples, buses])


@contextmanager
def rigged(trial, first_frame):
    """Yields a Rig that is loaded with a trial, and afterwards restores the tested node's
    parameters and attributes."""
    patch = Patch()
    node = {Headphones: patch.headphones, Shaker: patch.shaker}.get(type(trial.node), trial.node)
    with mock.patch.dict(node.values), mock.patch.dict(vars(node)):
        rig = Rig(trial, patch, node, first_frame)
        try:
            yield rig
        finally:
            rig.host.close()
