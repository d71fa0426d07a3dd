"""Defines Walker, the node that simulates a person walking."""

from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Parameter, Trigger
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, lib


class Walker(Node):
    """Synthesises the force of a person's steps, heel then toe, as a stand-in for GroundForce."""

    emits_events = True

    steps_per_minute = Parameter(
        105, 0, 300, "Pace, in steps a minute; 0 stands still, and 160 is a run."
    )
    strength = Parameter(0.6, 0, 2, "Peak force of the heel, on the scale of GroundForce's signal.")
    variation = Parameter(
        0.5, 0, 1, "How much steps differ in force and timing, from 0 (not at all) to 1."
    )
    across = Parameter(0.5, 0, 1, "Place on the floor, from left (0) to right (1).")
    along = Parameter(0.5, 0, 1, "Place on the floor, from back (0) to front (1).")
    step = Trigger("Takes one step now; the value scales its strength.")

    def __init__(self, *, name: str | None = None, **parameters: float | Signal) -> None:
        super().__init__([], channels=1, name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_walker)
