"""Runs the kernel of LyricFollower on given keys, with no engine and no sound."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.native import ffi, lib
from treadle.plugins.lyrics.compiling import EVENT
from treadle.plugins.lyrics.follower import VOWEL_KEYS, LyricFollower, compiled_plugin
from treadle.plugins.lyrics.reading import Lyrics
from treadle.plugins.lyrics.starting_state import starting_state
from treadle.plugins.shared.morae import MORAE

# Frames are milliseconds.
RATE_HZ = 1000

# A key can emit a caption, a reading, the end of one note and the start of the next.
MAX_EVENTS_PER_KEY = 4


class DryRun:
    """Feeds key presses to the kernel of LyricFollower as one block, at its default settings.

    Each of `rows` is (frame, MIDI key, True for a press or False for a release).
    """

    def __init__(self, lyrics: Lyrics, rows: Sequence[tuple[int, int, bool]]) -> None:
        self._state = starting_state(lyrics, RATE_HZ, 0)
        frames = max((frame for frame, *_ in rows), default=0) + RATE_HZ
        kinds = {True: lib.TREADLE_EVENT_NOTE_ON, False: lib.TREADLE_EVENT_NOTE_OFF}
        events = [(frame, kinds[down], key, (key, 0.8, 0, 0, 0, 0)) for frame, key, down in rows]
        capacity = MAX_EVENTS_PER_KEY * len(rows)
        self._events, self._emitted = np.array(events, EVENT), np.zeros(capacity, EVENT)
        self._values = [np.full(frames, c.default, "f4") for c in LyricFollower.controls.values()]
        self._parameters = ffi.new(
            "treadle_parameter[]", [(ffi.from_buffer("float[]", row), 0) for row in self._values]
        )
        block = {
            "frames": frames,
            "parameters": self._parameters,
            "events": ffi.cast("treadle_event *", self._events.ctypes.data),
            "event_count": len(rows),
            "emitted": ffi.cast("treadle_event *", self._emitted.ctypes.data),
            "emitted_capacity": len(self._emitted),
        }
        self._block = ffi.new("treadle_block *", block)

    def run(self) -> NDArray[Any]:
        """Processes the block, and returns the events that the kernel emits."""
        self._block.emitted_count = 0
        compiled_plugin()[0].process(ffi.from_buffer(self._state), self._block)
        return self._emitted[: self._block.emitted_count]


def follow(lyrics: Lyrics, keys: str) -> list[str]:
    """Returns the mora that each vowel key in `keys` sings while a pitch is held."""
    keys = "".join(keys.lower().replace(",", " ").split())
    if wrong := [key for key in keys if key not in VOWEL_KEYS]:
        raise TreadleError(f"{wrong[0]!r} is not a vowel key: use a, i, u, e, o and n.")
    if not keys:
        return []
    rows = [(0, 60, True), *((frame, VOWEL_KEYS[key], True) for frame, key in enumerate(keys))]
    events = DryRun(lyrics, rows).run()
    sung = events["values"][events["kind"] == lib.TREADLE_EVENT_NOTE_ON, 5]
    return [MORAE[int(number) - 1] for number in sung]
