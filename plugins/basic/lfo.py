from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Choice, Parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, lib

LARGEST = 100_000


class Lfo(Node):
    """A slow wave between two values, for another node's parameter to follow."""

    rate_hz = Parameter(1, 0, 100, "Turns a second.")
    low = Parameter(0, -LARGEST, LARGEST, "Where each turn starts.")
    high = Parameter(1, -LARGEST, LARGEST, "Where it goes to.")
    phase = Parameter(0, 0, 1, "The share of a turn by which it is ahead.")
    shape = Choice("sine", ["sine", "triangle", "ramp", "square"], "A ramp jumps back at its end.")

    def __init__(self, *, name: str | None = None, **parameters: float | str | Signal) -> None:
        super().__init__([], channels=1, name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_lfo)
