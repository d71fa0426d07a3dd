"""The listener, and what the nodes that place sound around them have in common."""

from typing import Any

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Angle, Trigger
from treadle.engine.graph.signal import Signal
from treadle.engine.graph.vectors import Vector
from treadle.engine.native import Memory, lib
from treadle.plugins.binaural import axes
from treadle.plugins.binaural.hrtf import DEFAULT, Hrtf, HrtfSource
from treadle.plugins.binaural.table import table_of

QUATERNION_CHANNELS = 4
# Resampling and interpolation spread a response a little.
TAIL_MARGIN_S = 0.002


class Head(Node):
    """The listener: whose ears, and which way they face. Give it to all that should be placed.

    Those sounds stay put in the world as it turns. `hrtf` is "kemar", a SOFA file or an Hrtf.
    """

    yaw_deg = Angle("Turning to the left.")
    pitch_deg = Angle("Then looking up.")
    roll_deg = Angle("Then leaning to the right.")
    recentre = Trigger("Takes the way that it faces now as level and straight ahead.")

    angles_deg = Vector("yaw pitch roll", axes.from_angles, "All three at once.")
    quaternion = Vector("w x y z", axes.from_quaternion, "With x front, y left and z up.")
    unity_angles_deg = Vector("x y z", axes.from_unity_angles, "Unity's transform.eulerAngles.")
    unity_quaternion = Vector("x y z w", axes.from_unity_quaternion, "Unity's transform.rotation.")

    def __init__(
        self, hrtf: HrtfSource = DEFAULT, *, name: str | None = None, **parameters: float | Signal
    ) -> None:
        self._hrtf = Hrtf.load(hrtf)
        super().__init__([], channels=QUATERNION_CHANNELS, name=name, parameters=parameters)

    @property
    def hrtf(self) -> Hrtf:
        return self._hrtf

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_head)


class Ears:
    """A node's set, and the inputs that turn it. Those follow its own, if it has a head."""

    def __init__(self, head: Head | None, hrtf: HrtfSource | None = None) -> None:
        if not isinstance(head, Head | None):
            raise TreadleError(f"head takes a Head, such as Head('kemar'), not {head!r}.")
        self.inputs = head.channels if head else ()
        self.hrtf = Hrtf.load(hrtf if hrtf is not None else head.hrtf if head else DEFAULT)

    def table(self, rate_hz: float, memory: Memory) -> Any:
        return memory.keep(table_of(self.hrtf, rate_hz)).pointer

    def kernel(self, plugin: Any, node: Node, rate_hz: float, memory: Memory) -> Kernel:
        """For a plugin whose config is a treadle_binaural."""
        channels = len(node.inputs) - len(self.inputs)
        config = memory.new("treadle_binaural *", [self.table(rate_hz, memory), channels])
        return Kernel(plugin, config, latency_frames=table_of(self.hrtf, rate_hz).latency_frames)

    def tail_s(self) -> float:
        delays_s = self.hrtf.delays_s
        latest_s = delays_s.max() - min(delays_s.min(), 0)
        return float(self.hrtf.responses.shape[-1] / self.hrtf.rate_hz + latest_s + TAIL_MARGIN_S)
