"""The nodes of probes.c."""

from pathlib import Path

import numpy as np

from benchmarks.shared.c_plugins import c_plugin
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.signal import Channel

SOURCE = Path(__file__).with_suffix(".c")


def reel_kernel(symbol, samples, memory):
    reel = memory.new("int64_t[]", [samples.ctypes.data, len(samples), 0])
    return Kernel(c_plugin(symbol, SOURCE), reel)


class Tape(Node):
    def __init__(self, samples):
        super().__init__([], channels=1)
        self.samples = np.ascontiguousarray(samples, np.float32)

    def kernel(self, rate_hz, memory):
        return reel_kernel("tape", self.samples, memory)


class Recorder(Node):
    """Of every output of a node, also those that are not sound, and then of its events."""

    def __init__(self, node, frames):
        outputs = [Channel(node, output) for output in range(node.output_count)]
        super().__init__(outputs, channels=0, event_inputs=[node])
        self.samples = np.zeros((frames, len(outputs) + 1), np.float32)

    def kernel(self, rate_hz, memory):
        return reel_kernel("recorder", self.samples, memory)
