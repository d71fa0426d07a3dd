"""Defines Binaural and Feet, the nodes that place sounds around the listener's head."""

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Kernel, Node, node_of
from treadle.engine.graph.parameter import Angle, Parameter, gain_parameter
from treadle.engine.graph.signal import Signal, Source, as_signal
from treadle.engine.graph.vectors import Vector
from treadle.engine.native import Memory, lib
from treadle.plugins.binaural import axes
from treadle.plugins.binaural.head import Ears, Head
from treadle.plugins.binaural.hrtf import HrtfSource


class Binaural(Node):
    """Places a sound around the listener for headphones, by filtering its mono mix with HRTFs.

    With a `head`, it uses that head's HRTFs, and the sound stays fixed in the world as the head
    turns. `hrtf` is "kemar", a SOFA file or an Hrtf, to use in place of the head's.
    """

    azimuth_deg = Angle("Direction, in degrees: 0 is ahead, and 90 on the left.")
    elevation_deg = Parameter(
        0, -90, 90, "Angle above the horizon, in degrees; 90 is overhead.", smoothing_s=0
    )
    distance_m = Parameter(
        1,
        0,
        axes.MAX_DISTANCE_M,
        "Distance, in metres: 6 dB quieter at each doubling; 0 is inside the head.",
        smoothing_s=0,
    )
    gain_db = gain_parameter("Level at 1 m, in dB; -120 is silence.")

    position_m = Vector(
        "x y z", axes.from_position, "Position from the head, in metres: x front, y left and z up."
    )
    unity_position_m = Vector(
        "x y z", axes.from_unity_position, "Position from the head, in metres, in Unity's axes."
    )

    def __init__(
        self,
        source: Source,
        *,
        head: Head | None = None,
        hrtf: HrtfSource | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        self._ears = Ears(head, hrtf)
        inputs = [*as_signal(source, "Binaural").channels, *self._ears.inputs]
        super().__init__(inputs, channels=2, name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return self._ears.kernel(lib.treadle_binaural_source, self, rate_hz, memory)

    def tail_s(self) -> float:
        """Returns how long the HRTFs ring on after the input ends."""
        return self._ears.tail_s()


class Feet(Node):
    """Puts each step of a Footsteps node where its foot lands, on the floor below the listener.

    The head is above the middle of the floor. `head` and `hrtf` are as for Binaural.
    """

    height_m = Parameter(
        1.6, 0.3, 3, "Height of the ears above the floor, in metres.", smoothing_s=0
    )
    ahead_m = Parameter(
        0.4, -5, 5, "How far the floor's middle is ahead of the listener, in metres.", smoothing_s=0
    )
    floor_m = Parameter(
        1.6, 0, 20, "Side of the floor, in metres, if the steps give no size for it.", smoothing_s=0
    )

    def __init__(
        self,
        steps: Node,
        *,
        head: Head | None = None,
        hrtf: HrtfSource | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        if not isinstance(steps, Node):
            raise TreadleError(f"Feet takes a node, such as Footsteps; it got {steps!r}.")
        self._ears = Ears(head, hrtf)
        super().__init__(
            [*steps.channels, *self._ears.inputs],
            channels=2,
            event_inputs=[node for node in map(node_of, steps.inputs) if node.emits_events],
            name=name,
            parameters=parameters,
        )

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return self._ears.kernel(lib.treadle_feet, self, rate_hz, memory)

    def tail_s(self) -> float:
        """Returns how long the HRTFs ring on after the input ends."""
        return self._ears.tail_s()
