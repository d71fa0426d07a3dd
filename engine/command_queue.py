"""Feeds commands to the audio thread, and holds back what does not fit yet. Nothing is dropped."""

import heapq
import itertools
from collections import deque
from typing import Any

from treadle.engine.native import ffi, lib

# Commands go ahead by this much, so that they keep their time while Python is busy.
LEAD_S = 30.0
# Only commands this near may fill the engine's schedule, so that far ones cannot delay them.
NEAR_S = 0.5


class CommandQueue:
    def __init__(self, engine: Any, rate_hz: float) -> None:
        self._engine, self._rate_hz = engine, rate_hz
        self._arrivals = itertools.count()
        self._immediate: deque[list[dict[str, Any]]] = deque()
        self._timed: list[tuple[int, int, dict[str, Any]]] = []
        self._frames_sent_ahead: list[int] = []
        self.times_ring_was_full = 0

    def put(self, commands: list[dict[str, Any]], frame: int | None = None) -> None:
        """Each has the fields of a treadle_command; all land on one sample. `flush` sends them."""
        if frame is None:
            self._immediate.append(commands)
            return
        for command in commands:
            heapq.heappush(self._timed, (frame, next(self._arrivals), {**command, "frame": frame}))

    def flush(self) -> None:
        while self._immediate:
            if not self._send(self._immediate[0]):
                return
            self._immediate.popleft()
        now = lib.treadle_engine_frame(self._engine)
        ahead = self._frames_sent_ahead
        while ahead and ahead[0] < now:
            heapq.heappop(ahead)
        while self._timed:
            frame, _, command = self._timed[0]
            lead_s = (frame - now) / self._rate_hz
            room = lib.TREADLE_SCHEDULE_CAPACITY // (1 if lead_s < NEAR_S else 2)
            if lead_s > LEAD_S or (lead_s > 0 and len(ahead) >= room) or not self._send([command]):
                return
            heapq.heappop(self._timed)
            if lead_s > 0:
                heapq.heappush(ahead, frame)

    def next_held_frame(self) -> int | None:
        """When the first command that has not been sent is due."""
        if self._immediate:
            return 0
        return self._timed[0][0] if self._timed else None

    def _send(self, commands: list[dict[str, Any]]) -> bool:
        array = ffi.new("treadle_command[]", commands)
        sent: bool = lib.treadle_engine_send(self._engine, array, len(commands))
        self.times_ring_was_full += not sent
        return sent
