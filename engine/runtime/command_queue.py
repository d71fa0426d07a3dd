"""Feeds commands to the audio thread, and holds back what does not fit yet."""

import heapq
import itertools
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

from treadle.engine.errors import TreadleError
from treadle.engine.native import ffi, lib

# Commands go ahead by this much, so that they keep their time while Python is busy.
LEAD_S = 30.0
# Only commands this near may fill the engine's schedule, so that far ones cannot delay them.
NEAR_S = 0.5
# While a server is away nothing is taken off the queue, and a live engine's memory must not grow.
MAX_HELD_AT_ONCE, MAX_HELD_FOR_LATER = 16_384, 100_000

# The fields of a treadle_command.
Command = dict[str, Any]


def subject_of(commands: list[Command]) -> Hashable | None:
    """Of two sets of commands on one subject, the later says all that matters by now."""
    kind = commands[0]["kind"]
    if kind == lib.TREADLE_COMMAND_SET:
        return kind, tuple(command["address"] for command in commands)
    if kind == lib.TREADLE_COMMAND_MIDI:  # its status, and its key or controller
        return kind, commands[0]["address"] & 0xFFFF
    return None


class CommandQueue:
    """Offline, nothing is dropped or refused. Live, once many are held, a command replaces the last
    on its subject: every parameter and key still ends as it was last told."""

    def __init__(self, engine: Any, rate_hz: float, live: bool) -> None:
        self._engine, self._live = engine, live
        self._arrivals = itertools.count()
        self.delayed = 0
        self.restart(rate_hz)

    def restart(self, rate_hz: float) -> None:
        """Forgets what it holds."""
        self._rate_hz = rate_hz
        self._immediate: OrderedDict[Hashable, list[Command]] = OrderedDict()
        self._timed: list[tuple[int, int, Command]] = []
        self._frames_sent_ahead: list[int] = []

    def send(self, commands: list[Command], frame: int | None = None) -> None:
        """All land on one sample."""
        if frame is None:
            self._hold(commands)
        else:
            self._hold_until(frame, commands)
        self.flush()
        self.delayed += frame is None and bool(self._immediate)

    def flush(self) -> None:
        while self._immediate:
            if not self._write(next(iter(self._immediate.values()))):
                return
            self._immediate.popitem(last=False)
        now = lib.treadle_engine_frame(self._engine)
        ahead = self._frames_sent_ahead
        while ahead and ahead[0] < now:
            heapq.heappop(ahead)
        while self._timed:
            frame, _, command = self._timed[0]
            lead_s = (frame - now) / self._rate_hz
            room = lib.TREADLE_SCHEDULE_CAPACITY // (1 if lead_s < NEAR_S else 2)
            must_wait = lead_s > LEAD_S or (lead_s > 0 and len(ahead) >= room)
            if must_wait or not self._write([command]):
                return
            heapq.heappop(self._timed)
            if lead_s > 0:
                heapq.heappush(ahead, frame)

    def next_held_frame(self) -> int | None:
        """When the first command that has not been sent is due."""
        if self._immediate:
            return 0
        return self._timed[0][0] if self._timed else None

    def _hold(self, commands: list[Command]) -> None:
        is_crowded = self._live and len(self._immediate) >= MAX_HELD_AT_ONCE
        key = (is_crowded and subject_of(commands)) or next(self._arrivals)
        self._immediate[key] = commands
        self._immediate.move_to_end(key)

    def _hold_until(self, frame: int, commands: list[Command]) -> None:
        if self._live and len(self._timed) >= MAX_HELD_FOR_LATER:
            raise TreadleError(
                f"{MAX_HELD_FOR_LATER:,} changes are waiting for their time: send the rest "
                "nearer to it. Time stands still while a JACK server is away."
            )
        for command in commands:
            heapq.heappush(self._timed, (frame, next(self._arrivals), {**command, "frame": frame}))

    def _write(self, commands: list[Command]) -> bool:
        array = ffi.new("treadle_command[]", commands)
        return bool(lib.treadle_engine_send(self._engine, array, len(commands)))
