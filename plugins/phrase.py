from collections.abc import Iterable

import numpy as np

from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.keys import Notes, as_notes
from treadle.engine.native import Memory, lib
from treadle.engine.node import Kernel

SHORTEST_REPEAT_S, LONGEST_S = 0.01, 1e6


class Phrase(Notes):
    """Plays notes: rows of (time_s, key, velocity, duration_s), velocity from 1 to 127.

    They play once, or again every `repeat_s`. It passes on what `keys` plays, and stops for good at
    their first note.
    """

    def __init__(
        self,
        notes: Iterable[tuple[float, int, int, float]],
        keys: Notes | None = None,
        *,
        repeat_s: float | None = None,
        name: str | None = None,
    ) -> None:
        messages = []
        try:
            for time_s, key, velocity, duration_s in notes:
                start_s = checked_number("a note's time_s", time_s, 0, LONGEST_S)
                end_s = start_s + checked_number(
                    "a note's duration_s", duration_s, 0.001, LONGEST_S
                )
                note = checked_integer("a note's key", key, 0, 127) << 8
                strength = checked_integer("a note's velocity", velocity, 1, 127) << 16
                messages += [(start_s, 0x90 | note | strength), (end_s, 0x80 | note)]
        except (TypeError, ValueError):
            raise TreadleError(
                "Phrase takes rows of (time_s, key, velocity, duration_s)."
            ) from None
        self._messages, self._repeat_s = messages, 0.0
        if repeat_s is not None:
            shortest_s = max(self.duration_s() or 0.0, SHORTEST_REPEAT_S)
            self._repeat_s = checked_number("repeat_s", repeat_s, shortest_s, LONGEST_S)
        heard = [] if keys is None else [as_notes(keys, "Phrase")]
        super().__init__([], channels=0, event_inputs=heard, name=name)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        # A note that ends as the same key starts again must end first.
        rows = sorted(
            (round(time_s * rate_hz), data & 0xFF, data) for time_s, data in self._messages
        )
        table = np.array(rows, np.int64).reshape(-1, 3)
        config = {
            "count": len(table),
            "frames": memory.array(table[:, 0], "int64_t *"),
            "messages": memory.array(table[:, 2].astype(np.uint32), "uint32_t *"),
            "repeat_frames": self._repeat_s * rate_hz,
        }
        return Kernel(lib.treadle_phrase, memory.new("treadle_phrase_config *", config))

    def duration_s(self) -> float | None:
        if self._repeat_s:
            return None
        return max((time_s for time_s, _ in self._messages), default=None)
