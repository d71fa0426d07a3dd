from treadle.engine.native import Memory, lib
from treadle.engine.node import Kernel, Node
from treadle.engine.parameter import Choice, Parameter
from treadle.engine.signal import Signal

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
