"""Turns a user's changes of parameters, triggers and MIDI into commands, now or at a time."""

from collections.abc import Mapping

from treadle.engine.errors import checked_number, unknown_name
from treadle.engine.graph.parameter import Trigger, checked_value, shown_value
from treadle.engine.midi import MIDI, PANIC, checked_message, is_release, strikes_a_key, unpacked
from treadle.engine.native import lib
from treadle.engine.runtime.addresses import Addresses
from treadle.engine.runtime.command_queue import (
    CONTROL_KINDS,
    MIDI_KINDS,
    NEAR_S,
    Command,
    CommandQueue,
)
from treadle.engine.runtime.compiled_graph import CompiledGraph
from treadle.engine.runtime.monitor import Monitor
from treadle.engine.runtime.status import Change

MAX_TIME_S = 1e8
OWN_SMOOTHING = -1.0


class ControlSender:
    """Validates one engine's parameter changes, triggers and MIDI messages, and sends or cancels
    them.

    It has no lock of its own: the Host that owns it holds a lock around each call.
    """

    def __init__(
        self,
        engine: object,
        queue: CommandQueue,
        addresses: Addresses,
        monitor: Monitor,
        live: bool,
    ) -> None:
        self._engine, self._queue, self._addresses = engine, queue, addresses
        self._monitor, self._live = monitor, live
        self.device_is_away = False

    def set(
        self,
        compiled: CompiledGraph,
        values: Mapping[str, object],
        at_s: float | None = None,
        ramp_s: float | None = None,
    ) -> None:
        """Sets parameters and fires triggers of a graph, all on one sample."""
        if ramp_s is not None:
            ramp_s = checked_number("ramp_s", ramp_s, 0, MAX_TIME_S)
        controls = {name: compiled.graph.control(name)[1] for name in values}
        numbers = {name: checked_value(controls[name], values[name], name) for name in values}
        triggers = [name for name in values if isinstance(controls[name], Trigger)]
        if not values or (triggers and self._would_sound_late(at_s)):
            return
        time_s = self._scheduled_time_s(at_s)
        commands = [
            {
                "kind": lib.TREADLE_COMMAND_TRIGGER
                if name in triggers
                else lib.TREADLE_COMMAND_SET,
                "address": compiled.addresses[name],
                "value": self._addresses.to_portable(controls[name], number),
                "ramp_s": OWN_SMOOTHING if ramp_s is None else ramp_s,
                "wants_report": self._live and time_s is not None,
            }
            for name, number in numbers.items()
        ]
        if time_s is not None:
            self._queue.send_at(time_s, commands)
            return
        serial = self._queue.send(commands)
        now_s = self._now_s()
        for name, number in numbers.items():
            value = shown_value(controls[name], number)
            change = Change(time_s=now_s, name=name, value=value, ramp_s=ramp_s)
            if name in triggers:
                self._monitor.publish(change)
            else:
                compiled.values.note_sent(name, number, serial)
                self._monitor.publish_sent(change, serial)

    def send_midi(self, value: object, at_s: float | None = None) -> None:
        message = checked_message(value)
        data = unpacked(message)
        if strikes_a_key(data) and self._would_sound_late(at_s):
            return
        kind = lib.TREADLE_COMMAND_MIDI_RELEASE if is_release(data) else lib.TREADLE_COMMAND_MIDI
        commands: list[Command] = [{"kind": kind, "address": message}]
        if (time_s := self._scheduled_time_s(at_s)) is None:
            self._queue.send(commands)
        else:
            self._queue.send_at(time_s, commands)

    def cancel(self, compiled: CompiledGraph, name: str | None) -> None:
        """Drops the timed changes of one name, or of all. Messages that end notes are kept."""
        if name is None:
            self._queue.cancel([*CONTROL_KINDS, lib.TREADLE_COMMAND_MIDI])
        elif name == MIDI:
            self._queue.cancel([lib.TREADLE_COMMAND_MIDI])
        else:
            graph = compiled.graph
            # An earlier patch may have had the name, and a later one may have it again.
            parts = graph.parts_of(name) if str(name) in graph.vectors else [name]
            addresses = [address for part in parts for address in self._addresses.all_named(part)]
            if not addresses:
                raise unknown_name("parameter", name, [*graph.controls, *graph.vectors, MIDI])
            for address in addresses:
                self._queue.cancel(CONTROL_KINDS, address)

    def panic(self) -> None:
        """Ends every note, and drops the MIDI messages and triggers that wait for their time."""
        self._queue.cancel([*MIDI_KINDS, lib.TREADLE_COMMAND_TRIGGER])
        for message in PANIC:
            self.send_midi(message)

    def _now_s(self) -> float:
        return float(lib.treadle_engine_frame(self._engine) / self._monitor.rate_hz)

    def _scheduled_time_s(self, at_s: float | None) -> float | None:
        """Returns the time to schedule a change for, or None if it is to be made at once."""
        has_passed = at_s is not None and self._live and at_s <= self._now_s()
        return None if has_passed else at_s

    def _would_sound_late(self, at_s: float | None) -> bool:
        """Returns whether a note or trigger is due during the current device outage.

        Such events would all sound at once when the device returned.
        """
        return self.device_is_away and (at_s or 0) < self._now_s() + NEAR_S
