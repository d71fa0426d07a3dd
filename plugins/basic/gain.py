"""Defines Gain, the node that changes a signal's level."""

from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import gain_parameter
from treadle.engine.graph.signal import Signal, Source, as_signal
from treadle.engine.native import Memory, lib


class Gain(Node):
    """Changes the level of every channel of a signal."""

    gain_db = gain_parameter()

    def __init__(
        self, source: Source, *, name: str | None = None, **parameters: float | Signal
    ) -> None:
        signal = as_signal(source, "Gain")
        super().__init__(signal.channels, channels=len(signal), name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_gain)
