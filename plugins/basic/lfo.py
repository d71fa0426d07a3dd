"""Defines Lfo, the low-frequency oscillator."""

from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Choice, Parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, lib

MAX_VALUE = 100_000


class Lfo(Node):
    """Makes a slow wave between two values, for another node's parameter to follow."""

    rate_hz = Parameter(1, 0, 100, "Frequency, in cycles a second.")
    low = Parameter(0, -MAX_VALUE, MAX_VALUE, "The value at which each cycle starts.")
    high = Parameter(1, -MAX_VALUE, MAX_VALUE, "The value that each cycle goes to.")
    phase = Parameter(
        0, 0, 1, "Phase offset, as the fraction of a cycle by which the wave is ahead."
    )
    shape = Choice(
        "sine", ["sine", "triangle", "ramp", "square"], "Waveform; a ramp jumps back at its end."
    )

    def __init__(self, *, name: str | None = None, **parameters: float | str | Signal) -> None:
        super().__init__([], channels=1, name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_lfo)
