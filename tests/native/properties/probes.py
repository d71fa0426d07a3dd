"""Wraps the plugins of probes.c, which feed a node and record it, as nodes."""

from pathlib import Path

import numpy as np

from benchmarks.shared.c_plugins import c_plugin
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.signal import Channel

SOURCE = Path(__file__).with_suffix(".c")


def probe_kernel(symbol, samples, memory):
    """Returns the kernel `symbol` of probes.c, working on the array `samples`."""
    buffer = memory.new("int64_t[]", [samples.ctypes.data, len(samples), 0])
    return Kernel(c_plugin(symbol, SOURCE), buffer)


class Tape(Node):
    """A Tape plays an array of samples once, and then holds the last."""

    def __init__(self, samples):
        super().__init__([], channels=1)
        self.samples = np.ascontiguousarray(samples, np.float32)

    def kernel(self, rate_hz, memory):
        return probe_kernel("tape", self.samples, memory)


class Recorder(Node):
    """A Recorder keeps the latest frames of every output of a node, and a channel for its events.

    The outputs that are not sound are recorded too.
    """

    def __init__(self, node, frames):
        outputs = [Channel(node, output) for output in range(node.output_count)]
        super().__init__(outputs, channels=0, event_inputs=[node])
        self.samples = np.zeros((frames, len(outputs) + 1), np.float32)

    def kernel(self, rate_hz, memory):
        return probe_kernel("recorder", self.samples, memory)
