from treadle.engine.errors import checked_integer
from treadle.engine.native import Memory, lib
from treadle.engine.node import Kernel, Node
from treadle.engine.parameter import Parameter
from treadle.engine.signal import Signal, Source, as_signal

MOST_MICS = 8


class GroundForce(Node):
    """Estimates the force of a foot from 1 to 8 floor microphones, and reports each step.

    The loudest microphone wins. Each has a gate that follows its own noise and hum. A step that
    peaks at 0 dBFS gives a force of 0.6 to 1, and 12 dB less gives half of that.
    """

    emits_events = True

    attack_ms = Parameter(0.1, 0, 50, "Time constant of a rising force.")
    release_ms = Parameter(25, 1, 1000, "Time constant of a falling force.")
    sensitivity_db = Parameter(0, -40, 40, "Acts as microphone gain, after the gate.")
    threshold_db = Parameter(-72, -120, 0, "Sound below this level, in dBFS, is never a step.")
    margin_db = Parameter(0, -6, 40, "Raises the gate further above the noise.")

    def __init__(
        self, mics: Source, *, name: str | None = None, **parameters: float | Signal
    ) -> None:
        signal = as_signal(mics, "GroundForce")
        checked_integer("the number of microphones", len(signal), 1, MOST_MICS)
        super().__init__(signal.channels, channels=1, name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_ground_force)
