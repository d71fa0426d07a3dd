"""Plays written notes with their morae, to try a voice without keys or lyrics."""

from collections.abc import Iterable
from pathlib import Path

from benchmarks.shared.c_plugins import c_plugin
from treadle.engine.graph.midi_input import Notes
from treadle.engine.graph.node import Kernel
from treadle.engine.native import Memory, lib
from treadle.plugins.shared.morae import MORAE

VELOCITY = 0.8
NEVER = 2**63 - 1


class Score(Notes):
    """A Score is a node that plays rows of (time_s, key, mora, duration_s) as notes.

    A mora of None keeps the one before.
    """

    def __init__(
        self, notes: Iterable[tuple[float, int, str | None, float]], name: str | None = None
    ) -> None:
        self._events: list[tuple[float, int, int, list[float]]] = []
        for time_s, key, mora, duration_s in notes:
            number = -1 if mora is None else 1 + MORAE.index(mora)
            self._events += [
                (time_s, lib.TREADLE_EVENT_NOTE_ON, key, [key, VELOCITY, 0, 0, 0, number]),
                (time_s + duration_s, lib.TREADLE_EVENT_NOTE_OFF, key, []),
            ]
        super().__init__([], channels=0, name=name)

    def kernel(self, rate_hz: int, memory: Memory) -> Kernel:
        """Returns the kernel of score.c, with the events sorted by their frames."""
        # A note that ends as the next starts must end first.
        rows = sorted(self._events, key=lambda row: (round(row[0] * rate_hz), -row[1]))
        frames = memory.new("int64_t[]", [*(round(row[0] * rate_hz) for row in rows), NEVER])
        events = memory.new("treadle_event[]", [(0, *row[1:]) for row in rows])
        plugin = c_plugin("score", Path(__file__).with_suffix(".c"))
        return Kernel(plugin, memory.new("void *[]", [frames, events]))

    def duration_s(self) -> float | None:
        """Returns the time at which the last note ends, or None if there is none."""
        return max((row[0] for row in self._events), default=None)
