"""Feeds commands to the audio thread, and holds back those that do not fit yet."""

import heapq
import itertools
from collections import OrderedDict
from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

from treadle.engine.errors import TreadleError
from treadle.engine.native import ffi, lib

# Timed commands are sent this far ahead, so that they keep their time while Python is busy.
LEAD_S = 30.0
# Only commands this near may fill the engine's schedule, so that far ones cannot delay them.
NEAR_S = 0.5
# During a device outage nothing is taken off the queue, and a live engine's memory must not grow.
MAX_HELD_IMMEDIATE, MAX_HELD_TIMED = 16_384, 100_000
CONTROL_KINDS = (lib.TREADLE_COMMAND_SET, lib.TREADLE_COMMAND_TRIGGER)
MIDI_KINDS = (lib.TREADLE_COMMAND_MIDI, lib.TREADLE_COMMAND_MIDI_RELEASE)
ANY_ADDRESS = -1

# The fields of a treadle_command.
Command = dict[str, Any]


class Timed(NamedTuple):
    """Holds a command that is scheduled for a frame.

    It sorts by frame and then by order of arrival, as the audio thread's schedule does.
    """

    frame: int
    arrival: int
    command: Command


def replacement_key(commands: list[Command]) -> Hashable | None:
    """Returns the key under which a later queued command replaces an earlier one, if any."""
    kind = commands[0]["kind"]
    if kind in CONTROL_KINDS:
        return kind, tuple(command["address"] for command in commands)
    if kind in MIDI_KINDS:  # the status, and the key or controller
        return "midi", commands[0]["address"] & 0xFFFF
    return None


class CommandQueue:
    """Sends commands to the audio thread through its ring buffer, in order, as there is room.

    Offline, nothing is dropped or refused. Live, once the backlog is long, a command replaces the
    queued one for the same parameter or MIDI key, so that each still ends as it was last set.
    """

    def __init__(self, engine: Any, rate_hz: float, live: bool) -> None:
        self._engine, self._rate_hz, self._live = engine, rate_hz, live
        self._arrivals = itertools.count(1)
        self._immediate: OrderedDict[Hashable, list[Command]] = OrderedDict()
        # Two heaps: the timed commands that are held here, and those in the engine's schedule.
        self._held: list[Timed] = []
        self._scheduled: list[Timed] = []
        # How many immediate commands have had to wait.
        self.delayed = 0

    def send(self, commands: list[Command]) -> int:
        """Sends commands that all land on the next sample, and returns their serial number."""
        serial = next(self._arrivals)
        is_crowded = self._live and len(self._immediate) >= MAX_HELD_IMMEDIATE
        key = (is_crowded and replacement_key(commands)) or serial
        self._immediate[key] = [*commands[:-1], {**commands[-1], "serial": serial}]
        self._immediate.move_to_end(key)
        self.flush()
        self.delayed += bool(self._immediate)
        return serial

    def send_at(self, time_s: float, commands: list[Command]) -> None:
        """Sends commands that all land on the sample at this time."""
        if self._live and len(self._held) >= MAX_HELD_TIMED:
            raise TreadleError(
                f"{MAX_HELD_TIMED:,} changes are waiting for their time: send the rest "
                "nearer to it. Time stands still while a JACK server is away."
            )
        frame = round(time_s * self._rate_hz)
        for command in commands:
            timed = Timed(frame, next(self._arrivals), {**command, "time_s": time_s})
            heapq.heappush(self._held, timed)
        self.flush()

    def cancel(self, kinds: Collection[int], address: int = ANY_ADDRESS) -> None:
        """Drops the timed commands of these kinds for an address, here and in the engine."""
        for heap in (self._held, self._scheduled):
            heap[:] = sorted(
                timed
                for timed in heap
                if timed.command["kind"] not in kinds
                or address not in (ANY_ADDRESS, timed.command["address"])
            )
        bits = sum(1 << kind for kind in kinds)
        self.send([{"kind": lib.TREADLE_COMMAND_CANCEL, "address": address, "token": bits}])

    def change_rate(self, rate_hz: float) -> None:
        """Recomputes the frame at which each scheduled command is due, for a new sample rate."""
        self._rate_hz = rate_hz
        for heap in (self._held, self._scheduled):
            heap[:] = sorted(
                timed._replace(frame=round(timed.command["time_s"] * rate_hz)) for timed in heap
            )

    def flush(self) -> None:
        """Sends as many held commands as there is room for, the immediate ones first."""
        while self._immediate:
            if not self._write(next(iter(self._immediate.values()))):
                return
            self._immediate.popitem(last=False)
        now = lib.treadle_engine_frame(self._engine)
        scheduled = self._scheduled
        while scheduled and scheduled[0].frame < now:
            heapq.heappop(scheduled)
        while self._held:
            timed = self._held[0]
            lead_s = (timed.frame - now) / self._rate_hz
            room = lib.TREADLE_SCHEDULE_CAPACITY // (1 if lead_s < NEAR_S else 2)
            must_wait = lead_s > LEAD_S or (lead_s > 0 and len(scheduled) >= room)
            if must_wait or not self._write([timed.command]):
                return
            heapq.heappop(self._held)
            if lead_s > 0:
                heapq.heappush(scheduled, timed)

    def next_held_frame(self) -> int | None:
        """Returns the frame at which the first command that is still held is due, if any."""
        if self._immediate:
            return 0
        return self._held[0].frame if self._held else None

    def _write(self, commands: list[Command]) -> bool:
        array = ffi.new("treadle_command[]", commands)
        return bool(lib.treadle_engine_send(self._engine, array, len(commands)))
