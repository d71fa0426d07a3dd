from treadle.engine.errors import TreadleError
from treadle.engine.native import Memory, lib
from treadle.engine.node import Kernel, Node
from treadle.engine.parameter import gain_parameter
from treadle.engine.signal import Signal, Source, as_signal
from treadle.plugins.footsteps.ground import load_ground


class Footsteps(Node):
    """Turns the force of a foot into steps on a surface: stereo sound, and vibration."""

    takes_events = True

    gain_db = gain_parameter("Level of the sound; -120 is silence.")
    shaker_gain_db = gain_parameter("Level of the vibration; -120 is silence.")

    def __init__(
        self,
        force: Source,
        *,
        surface: str = "gravel",
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        signal = as_signal(force, "Footsteps")
        if len(signal) != 1:
            raise TreadleError(
                f"Footsteps takes one channel of force, not {len(signal)}. "
                "Put microphones through GroundForce first."
            )
        self._ground = load_ground(surface)
        super().__init__(
            signal.channels, channels=2, has_shaker_output=True, name=name, parameters=parameters
        )

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_footsteps, self._ground.config(memory))

    def tail_s(self) -> float:
        return self._ground.tail_s()
