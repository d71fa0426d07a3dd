"""Defines ModalBank, the node that rings a set of modes with its input."""

from treadle.engine.graph.node import Kernel
from treadle.engine.graph.signal import Signal, Source, as_signal
from treadle.engine.native import Memory, lib
from treadle.plugins.modal.modes import ModalNode, Modes


class ModalBank(ModalNode):
    """Rings a set of modes with the mean of its input's channels.

    At 48 kHz a one-sample impulse of 1 starts each mode as a sine whose amplitude is its gain.
    The frequency response is the same at other rates.
    """

    def __init__(
        self, source: Source, modes: Modes, *, name: str | None = None, **parameters: float | Signal
    ) -> None:
        super().__init__(as_signal(source, "ModalBank").channels, modes, name, parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_modal_bank, asset=self._starting_table(memory))
