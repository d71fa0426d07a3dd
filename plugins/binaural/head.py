"""Defines Head, the listener, and what the nodes that place sound around it have in common."""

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
    """Represents the listener for binaural rendering: their HRTFs, and which way they face.

    Give it to every node whose sound should be spatialised. Those sounds stay fixed in the world as
    the head turns. `hrtf` is "kemar", a SOFA file or an Hrtf.
    """

    yaw_deg = Angle("Rotation to the left, in degrees.")
    pitch_deg = Angle("Tilt upwards, in degrees, applied after the yaw.")
    roll_deg = Angle("Lean to the right, in degrees, applied after the pitch.")
    recentre = Trigger("Takes the way that the head faces now as level and straight ahead.")

    angles_deg = Vector(
        "yaw pitch roll", axes.from_angles, "Yaw, pitch and roll at once, in degrees."
    )
    quaternion = Vector(
        "w x y z",
        axes.from_quaternion,
        "Orientation as a quaternion, with x front, y left and z up.",
    )
    unity_angles_deg = Vector(
        "x y z", axes.from_unity_angles, "Orientation as Unity's transform.eulerAngles, in degrees."
    )
    unity_quaternion = Vector(
        "x y z w", axes.from_unity_quaternion, "Orientation as Unity's transform.rotation."
    )

    def __init__(
        self, hrtf: HrtfSource = DEFAULT, *, name: str | None = None, **parameters: float | Signal
    ) -> None:
        self._hrtf = Hrtf.load(hrtf)
        super().__init__([], channels=QUATERNION_CHANNELS, name=name, parameters=parameters)

    @property
    def hrtf(self) -> Hrtf:
        """Returns the set of HRTFs that this listener hears through."""
        return self._hrtf

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_head)


class Ears:
    """Holds the HRTFs that a binaural node renders with, and the channels that carry the
    orientation of its Head, if it has one.

    Those channels go after the node's own inputs.
    """

    def __init__(self, head: Head | None, hrtf: HrtfSource | None = None) -> None:
        if not isinstance(head, Head | None):
            raise TreadleError(f"head takes a Head, such as Head('kemar'), not {head!r}.")
        self.inputs = head.channels if head else ()
        self.hrtf = Hrtf.load(hrtf if hrtf is not None else head.hrtf if head else DEFAULT)

    def table(self, rate_hz: float, memory: Memory) -> Any:
        """Returns a pointer to the HRTFs as a `treadle_hrtf` at this sample rate, which `memory`
        keeps alive.
        """
        return memory.keep(table_of(self.hrtf, rate_hz)).pointer

    def kernel(self, plugin: Any, node: Node, rate_hz: float, memory: Memory) -> Kernel:
        """Returns the node's kernel, for a C plugin whose config is a treadle_binaural."""
        channels = len(node.inputs) - len(self.inputs)
        config = memory.new("treadle_binaural *", [self.table(rate_hz, memory), channels])
        return Kernel(plugin, config, latency_frames=table_of(self.hrtf, rate_hz).latency_frames)

    def tail_s(self) -> float:
        """Returns how long sound goes on after the input ends: the longest response and delay."""
        delays_s = self.hrtf.delays_s
        latest_s = delays_s.max() - min(delays_s.min(), 0)
        return float(self.hrtf.responses.shape[-1] / self.hrtf.rate_hz + latest_s + TAIL_MARGIN_S)
