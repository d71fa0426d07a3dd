"""Written notes with their morae, to try a voice without keys or lyrics."""

from collections.abc import Iterable

from treadle.engine.errors import unknown_name
from treadle.engine.keys import Notes
from treadle.engine.native import Memory, lib
from treadle.engine.node import Kernel
from treadle.plugins.morae import MORAE


class Score(Notes):
    """Rows of (time_s, key, mora, duration_s). A mora of None keeps the one before."""

    def __init__(
        self,
        notes: Iterable[tuple[float, int, str | None, float]],
        *,
        velocity: float = 0.8,
        name: str | None = None,
    ) -> None:
        self._events: list[tuple[float, int, int, list[float]]] = []
        for time_s, key, mora, duration_s in notes:
            if mora is not None and mora not in MORAE:
                raise unknown_name("mora", mora, MORAE)
            number = -1 if mora is None else 1 + MORAE.index(mora)
            self._events += [
                (time_s, lib.TREADLE_EVENT_NOTE_ON, key, [key, velocity, 0, 0, 0, number]),
                (time_s + duration_s, lib.TREADLE_EVENT_NOTE_OFF, key, []),
            ]
        super().__init__([], channels=0, name=name)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        # A note that ends as the next starts must end first.
        rows = sorted(self._events, key=lambda row: (round(row[0] * rate_hz), -row[1]))
        config = {
            "count": len(rows),
            "frames": memory.new("int64_t[]", [round(row[0] * rate_hz) for row in rows]),
            "events": memory.new("treadle_event[]", [(0, *row[1:]) for row in rows]),
        }
        return Kernel(lib.treadle_score, memory.new("treadle_score_config *", config))

    def duration_s(self) -> float | None:
        return max((row[0] for row in self._events), default=None)
