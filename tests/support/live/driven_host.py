"""Lets a test advance an engine by hand, and act on it between blocks."""

import numpy as np

from treadle.engine.backends.channels import Routing
from treadle.engine.graph.graph import Graph
from treadle.engine.native import ffi, lib
from treadle.engine.runtime.host import Host


class DrivenHost(Host):
    def __init__(self, patch, tap_s=0.0):
        super().__init__(48_000, 0, tap_s, live=True)
        self.device = Routing((0,), (0, 1, 2)).interleaved(self.pointer)
        self.play(patch)
        self.fade_shaker(True)

    def play(self, patch, crossfade_s=0.0):
        self.load(Graph(patch), crossfade_s)

    def run(self, samples):
        """Runs the engine on the samples of one microphone, and returns the left ear."""
        samples = np.ascontiguousarray(samples, np.float32)
        output = np.empty((len(samples), 3), np.float32)
        buffers = ffi.from_buffer("float[]", samples), ffi.from_buffer("float[]", output)
        lib.treadle_run_offline(self.device, *buffers, len(samples), 64)
        self.poll()
        return output[:, 0]
