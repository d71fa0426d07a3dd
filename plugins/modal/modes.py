"""Defines Modes, the asset that modal plugins play, and the base class of those plugins."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.graph.node import Node
from treadle.engine.graph.parameter import Parameter, gain_parameter
from treadle.engine.graph.signal import Channel, Signal
from treadle.engine.native import Memory

MAX_MODES = 65_536
# A decay is a fall of 60 dB.
TIME_CONSTANTS_PER_DECAY = float(np.log(1000))
RANGES = {"frequencies_hz": (1, 1e6), "decays_s": (0.0005, 1000), "gains": (-1e6, 1e6)}


class Modes:
    """Holds resonant modes, each with a frequency, a 60 dB decay time and a gain.

    Any argument may be a single number, which then applies to all modes. Modes above 49% of the
    sample rate are silent.
    """

    def __init__(
        self, frequencies_hz: ArrayLike, decays_s: ArrayLike = 1.0, gains: ArrayLike = 1.0
    ) -> None:
        try:
            given = [np.atleast_1d(np.asarray(x, float)) for x in (frequencies_hz, decays_s, gains)]
            table = np.stack(np.broadcast_arrays(*given), axis=-1)
        except (TypeError, ValueError):
            table = np.zeros(())
        if table.ndim != 2:
            raise TreadleError(
                "frequencies_hz, decays_s and gains must be numbers, or lists of the same length."
            )
        checked_number("the number of modes", len(table), 1, MAX_MODES)
        for column, (name, (minimum, maximum)) in zip(table.T, RANGES.items(), strict=True):
            for index in np.flatnonzero(~((column >= minimum) & (column <= maximum)))[:1]:
                checked_number(f"{name}[{index}]", column[index], minimum, maximum)
        table.flags.writeable = False
        self._table: NDArray[np.float64] = table

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        """Returns each mode's frequency in hertz, as a read-only array."""
        return self._table[:, 0]

    @property
    def decays_s(self) -> NDArray[np.float64]:
        """Returns the seconds in which each mode falls by 60 dB, as a read-only array."""
        return self._table[:, 1]

    @property
    def gains(self) -> NDArray[np.float64]:
        """Returns each mode's gain, as a read-only array."""
        return self._table[:, 2]

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        minimum, maximum = self.frequencies_hz.min(), self.frequencies_hz.max()
        return f"Modes({len(self)} from {minimum:g} to {maximum:g} Hz)"


def checked_modes(modes: object, receiver: str) -> Modes:
    """Returns `modes` if it is a Modes, and otherwise raises an error that names `receiver`."""
    if not isinstance(modes, Modes):
        raise TreadleError(
            f"{receiver} takes Modes(frequencies_hz, decays_s, gains), not {modes!r}."
        )
    return modes


def mode_table(modes: Modes, memory: Memory) -> Any:
    """Returns a pointer to a treadle_mode_table of these modes, which `memory` keeps alive."""
    rows = memory.array(modes._table, "treadle_mode *")
    return memory.new("treadle_mode_table *", {"count": len(modes), "modes": rows})


class ModalNode(Node):
    """A ModalNode is a mono node that rings a set of modes, which can be retuned while it plays."""

    gain_db = gain_parameter()
    pitch_semitones = Parameter(0, -48, 48, "Transposition of every mode, in semitones.")
    decay_scale = Parameter(1, 0.01, 100, "Factor by which every decay time is multiplied.")

    def __init__(
        self,
        inputs: Sequence[Channel],
        modes: Modes,
        name: str | None,
        parameters: dict[str, float | Signal],
    ) -> None:
        self._modes = checked_modes(modes, type(self).__name__)
        self._playing_capacity = len(self._modes)
        super().__init__(inputs, channels=1, name=name, parameters=parameters)

    @property
    def modes(self) -> Modes:
        """Returns the modes that the node rings.

        Assign to it while the node plays, and what is ringing carries on at the new tuning.
        """
        return self._modes

    @modes.setter
    def modes(self, modes: Modes) -> None:
        checked_modes(modes, type(self).__name__)
        if host := self._live_host:
            if len(modes) > self._playing_capacity:
                raise TreadleError(
                    f"{self.label} started with {self._playing_capacity} modes and cannot take "
                    f"{len(modes)} while it plays. Start it with spare modes of gain 0."
                )
            memory = Memory()
            host.replace_asset(self, mode_table(modes, memory), memory)
        else:
            self._playing_capacity = len(modes)
        self._modes = modes

    def _starting_table(self, memory: Memory) -> Any:
        """Returns the table of modes for a new kernel, whose size limits later assignments."""
        # A node that is reloaded while it plays keeps its room for modes, as silent ones.
        modes, spare = self._modes, (0, self._playing_capacity - len(self._modes))
        if spare[1]:
            modes = Modes(
                np.pad(modes.frequencies_hz, spare, "edge"),
                np.pad(modes.decays_s, spare, "edge"),
                np.pad(modes.gains, spare),
            )
        return mode_table(modes, memory)

    def tail_s(self) -> float:
        """Returns the longest decay of any mode, in seconds."""
        scale = self.decay_scale
        return float(self._modes.decays_s.max()) * (1.0 if isinstance(scale, Signal) else scale)
