"""Wraps the faulty plugins of planted.c as nodes."""

from pathlib import Path

from benchmarks.shared.c_plugins import c_plugin
from treadle import Patch
from treadle.engine.graph.node import Kernel, Node

SOURCE = Path(__file__).with_suffix(".c")


class Planted(Node):
    """A Planted node runs the plugin `symbol` of planted.c, compiled with `flags`, on a
    microphone."""

    def __init__(self, symbol, *flags):
        super().__init__(Patch().mics(1).channels, channels=1, name=symbol)
        self._plugin = c_plugin(symbol, SOURCE, f"-I{SOURCE.parents[3] / 'native'}", *flags)

    def kernel(self, rate_hz, memory):
        return Kernel(self._plugin)
