"""Wraps the kernels of plugins.c as nodes."""

from pathlib import Path

from benchmarks.shared.c_plugins import c_plugin
from treadle.engine.graph.node import Kernel, Node


class CPlugin(Node):
    """A CPlugin node runs the kernel `symbol` of plugins.c on `source`."""

    def __init__(self, symbol, source, name=None):
        self._symbol = symbol
        super().__init__(source.channels, channels=1, name=name)

    def kernel(self, rate_hz, memory):
        return Kernel(c_plugin(self._symbol, Path(__file__).with_suffix(".c")))
