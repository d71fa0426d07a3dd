"""A node that runs one of the kernels in plugins.c."""

from pathlib import Path

from benchmarks.shared.c_plugins import c_plugin
from treadle.engine.graph.node import Kernel, Node


class CPlugin(Node):
    def __init__(self, symbol, source, name=None):
        self._symbol = symbol
        super().__init__(source.channels, channels=1, name=name)

    def kernel(self, rate_hz, memory):
        return Kernel(c_plugin(self._symbol, Path(__file__).with_suffix(".c")))
