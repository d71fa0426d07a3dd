"""Reads the values of a loaded graph's parameters from the audio thread, which owns them."""

from typing import Any

from treadle.engine.graph.graph import Graph, Values
from treadle.engine.native import lib


class ParameterValues:
    """Reads the current values of a loaded graph's parameters, except those driven by a signal.

    It reads the C field that timed changes, MIDI mappings and swaps all write, and keeps no copy.
    The exception is a change that has been sent and not yet executed, which it remembers so that a
    value can be read back as soon as it has been set.
    """

    def __init__(self, graph: Graph, engine: Any) -> None:
        self._graph, self._engine = graph, engine
        # By name: the treadle_parameter_state, and the last number sent with its command's serial.
        self.states: dict[str, Any] = {}
        self._sent: dict[str, tuple[int, float]] = {}

    def note_sent(self, name: str, number: float, serial: int) -> None:
        self._sent[name] = serial, number

    def number(self, name: str) -> float:
        """Returns what a parameter was last set to; for a choice, the index."""
        waiting = self._not_yet_executed(name)
        return float(self.states[name].value) if waiting is None else waiting

    def user_number(self, name: str) -> float:
        """Returns the last value that the user, as opposed to a patch, gave a parameter.

        Returns infinity if the user has given it none.
        """
        waiting = self._not_yet_executed(name)
        return float(self.states[name].user_value) if waiting is None else waiting

    def was_set_since(self, name: str, mark: int) -> bool:
        """Returns whether the user has set a parameter after the Host made this mark."""
        return self._sent.get(name, (0, 0))[0] > mark or bool(self.states[name].set_after >= mark)

    def shown(self) -> Values:
        """Returns each parameter's value as users see it, and None for each trigger."""
        return self._graph.shown_values({name: self.number(name) for name in self.states})

    def _not_yet_executed(self, name: str) -> float | None:
        serial, number = self._sent.get(name, (0, None))
        is_waiting = serial and serial > lib.treadle_engine_executed_serial(self._engine)
        return number if is_waiting else None
