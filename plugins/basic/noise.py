"""Defines Noise, the source of white noise."""

from treadle.engine.errors import checked_integer
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, lib


class Noise(Node):
    """Makes white noise, uncorrelated between channels and equally loud at every sample rate."""

    level_db = Parameter(-20, -120, 0, "RMS level below 24 kHz, in dBFS; -120 is silence.")

    def __init__(
        self, *, channels: int = 1, name: str | None = None, **parameters: float | Signal
    ) -> None:
        channels = checked_integer("channels", channels, 1, 1024)
        super().__init__([], channels=channels, name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_noise)
