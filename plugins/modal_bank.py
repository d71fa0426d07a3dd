from treadle.engine.errors import TreadleError
from treadle.engine.native import Memory, lib
from treadle.engine.node import Kernel, Node
from treadle.engine.parameter import Parameter, gain_parameter
from treadle.engine.signal import Signal, Source, as_signal
from treadle.plugins.modes import Modes, checked_modes, mode_table


class ModalBank(Node):
    """Rings a set of modes with the mean of its input's channels.

    At 48 kHz a one-sample impulse of 1 starts each mode as a sine whose amplitude is its gain.
    The frequency response is the same at other rates.
    """

    gain_db = gain_parameter()
    pitch_semitones = Parameter(0, -48, 48, "Transposes every mode.")
    decay_scale = Parameter(1, 0.01, 100, "Multiplies every decay time.")

    def __init__(
        self, source: Source, modes: Modes, *, name: str | None = None, **parameters: float | Signal
    ) -> None:
        self._modes = checked_modes(modes, "ModalBank")
        self._playing_capacity = len(self._modes)
        inputs = as_signal(source, "ModalBank").channels
        super().__init__(inputs, channels=1, name=name, parameters=parameters)

    @property
    def modes(self) -> Modes:
        """Assign to it while it plays, and what is ringing carries on at the new tuning."""
        return self._modes

    @modes.setter
    def modes(self, modes: Modes) -> None:
        checked_modes(modes, "ModalBank")
        if self.player:
            if len(modes) > self._playing_capacity:
                raise TreadleError(
                    f"{self.label} started with {self._playing_capacity} modes and cannot take "
                    f"{len(modes)} while it plays. Start it with spare modes of gain 0."
                )
            memory = Memory()
            self.player.replace_asset(self, mode_table(modes, memory), memory)
        self._modes = modes

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        if not self.player:
            self._playing_capacity = len(self._modes)
        return Kernel(lib.treadle_modal_bank, asset=mode_table(self._modes, memory))

    def tail_s(self) -> float:
        scale = self.decay_scale
        return float(self._modes.decays_s.max()) * (1.0 if isinstance(scale, Signal) else scale)
