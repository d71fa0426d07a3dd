"""Defines Phrase, the node that plays a stored list of notes."""

import math
from collections.abc import Iterable

import numpy as np

from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.graph.midi_input import Notes, as_notes
from treadle.engine.graph.node import Kernel
from treadle.engine.native import Memory, lib

MIN_REPEAT_S, MAX_TIME_S = 0.01, 1e6
# A last note that ends as the phrase repeats may seem to end later: 0.1 + 0.2 > 0.3.
ROUNDING_S = 1e-9
NOTE_OFF, NOTE_ON = 0x80, 0x90


def on_and_off(
    time_s: float, key: int, velocity: int, duration_s: float
) -> list[tuple[float, int]]:
    """Returns a note's note-on and note-off, each as a time in seconds and a MIDI message.

    A message is packed into an integer, with its status in the lowest byte.
    """
    start_s = checked_number("a note's time_s", time_s, 0, MAX_TIME_S)
    end_s = start_s + checked_number("a note's duration_s", duration_s, 0.001, MAX_TIME_S)
    note = checked_integer("a note's key", key, 0, 127) << 8
    strength = checked_integer("a note's velocity", velocity, 1, 127) << 16
    return [(start_s, NOTE_ON | note | strength), (end_s, NOTE_OFF | note)]


class Phrase(Notes):
    """Plays a list of notes, each given as (time_s, key, velocity, duration_s).

    Velocity is from 1 to 127. The notes play once, or again every `repeat_s`. Notes from `keys` are
    passed through, and the first of them stops the phrase for good.
    """

    def __init__(
        self,
        notes: Iterable[tuple[float, int, int, float]],
        keys: Notes | None = None,
        *,
        repeat_s: float | None = None,
        name: str | None = None,
    ) -> None:
        try:
            messages = [message for note in notes for message in on_and_off(*note)]
        except (TypeError, ValueError):
            raise TreadleError(
                "Phrase takes rows of (time_s, key, velocity, duration_s)."
            ) from None
        self._messages, self._repeat_s = messages, 0.0
        if repeat_s is not None:
            length_s = self.duration_s() or 0.0
            self._repeat_s = checked_number("repeat_s", repeat_s, MIN_REPEAT_S, MAX_TIME_S)
            if self._repeat_s < length_s - ROUNDING_S:
                raise TreadleError(
                    f"the phrase lasts {length_s:g} s, so it cannot repeat every {repeat_s} s: "
                    "shorten its last notes, or raise repeat_s."
                )
        heard = [] if keys is None else [as_notes(keys, "Phrase")]
        super().__init__([], channels=0, event_inputs=heard, name=name)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        # A note that ends as the same key starts again must end first.
        rows = sorted(
            (round(time_s * rate_hz), data & 0xFF, data) for time_s, data in self._messages
        )
        table = np.array(rows, np.int64).reshape(-1, 3)
        if self._repeat_s:  # no note may end after the next cycle begins
            table[:, 0] = np.minimum(table[:, 0], math.floor(self._repeat_s * rate_hz))
        config = {
            "count": len(table),
            "frames": memory.array(table[:, 0], "int64_t *"),
            "messages": memory.array(table[:, 2].astype(np.uint32), "uint32_t *"),
            "repeat_frames": self._repeat_s * rate_hz,
        }
        return Kernel(lib.treadle_phrase, memory.new("treadle_phrase_config *", config))

    def duration_s(self) -> float | None:
        """Returns when the last note ends, or None if the phrase repeats or has no notes."""
        if self._repeat_s:
            return None
        return max((time_s for time_s, _ in self._messages), default=None)
