"""Receives OSC messages and applies them to a playing engine."""

import bisect
import dataclasses
import select
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from treadle.engine.control.osc_packets import AT_ONCE, Malformed, Message, names_at, read_packet
from treadle.engine.control.udp import LOOPBACK, listening_socket
from treadle.engine.control.wall_clock import WallClock
from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.midi import MIDI
from treadle.live.engine import Engine
from treadle.services.base import BackgroundService
from treadle.services.osc_output import OscOutput

POLL_EVERY_S = 0.01
MAX_DATAGRAM_BYTES = 65_536
MAX_DATAGRAMS_PER_POLL = 64
# A timed message waits here until it is this near, so that nearer ones can still push it out.
LOOKAHEAD_S = 0.25
MAX_WAITING = 4096
MAX_LOGGED_NAMES = 5
MIDI_ADDRESS = f"/{MIDI}"

# By name: a parameter's value, a vector's parts, or None for a trigger.
Controls = Mapping[str, float | str | tuple[str, ...] | None]


@dataclass(kw_only=True)
class OscCounts:
    """Counts the OSC traffic of an OscServer, by what became of each message.

    `malformed` counts datagrams, and the rest count messages. `late` ones are applied all the same.
    """

    received: int = 0
    applied: int = 0
    late: int = 0
    waiting: int = 0
    malformed: int = 0
    unknown: int = 0
    refused: int = 0
    overflowed: int = 0
    sent: int = 0
    unknown_addresses: tuple[str, ...] = ()


def midi_value(arguments: tuple[Any, ...]) -> object:
    """Returns the arguments of a /midi message as `Engine.set` takes them: one value, or bytes."""
    if len(arguments) == 1:
        return arguments[0]
    return [checked_integer("a MIDI byte", number, 0, 255) for number in arguments]


class OscServer(BackgroundService):
    """Applies OSC messages for /node/parameter and /midi to an engine, from a UDP port.

    It holds the port from when it is made. Port 0 is any free one; see `port`. `send_to` is the
    host and port that get steps and meters. With that and a `port` of None, it only sends.
    """

    def __init__(
        self,
        engine: Engine,
        port: int | None,
        *,
        host: str = LOOPBACK,
        send_to: tuple[str, int] | None = None,
    ) -> None:
        super().__init__(engine, 0.0 if port is not None else 1.0)
        self._counts, self._clock = OscCounts(), WallClock()
        self._waiting: list[Message] = []
        self._engine_time_s = 0.0
        self._logged_refusals: set[str] = set()
        self._output = None if send_to is None else OscOutput(engine, send_to)
        self._socket = None
        try:
            self._socket = None if port is None else listening_socket(host, port)
        except TreadleError:
            self._on_stop()
            raise
        self.port: int | None = self._socket.getsockname()[1] if self._socket else None

    def counts(self) -> OscCounts:
        """Returns the counts of messages since the server started."""
        sent = self._output.sent if self._output else 0
        return dataclasses.replace(self._counts, waiting=len(self._waiting), sent=sent)

    def _on_start(self) -> None:
        """Reads the clocks, and starts sending if there is a receiver."""
        self._read_clocks()
        if self._output:
            self._output.start()

    def _on_stop(self) -> None:
        """Stops sending, and releases the port."""
        if self._output:
            self._output.stop()
        if self._socket:
            self._socket.close()

    def _read_clocks(self) -> None:
        """Reads the engine's clock and the system's, to convert time tags between them."""
        self._engine_time_s = self._engine.time_s
        self._clock.observe(self._engine_time_s, time.time())

    def _poll(self) -> None:
        """Receives messages, applies those that are due or nearly so, and queues the rest."""
        arrived = self._receive()
        self._read_clocks()
        near_s = time.time() + LOOKAHEAD_S
        due_count = bisect.bisect(self._waiting, near_s, key=lambda m: m.unix_time_s)
        due, self._waiting[:due_count] = self._waiting[:due_count], []
        for message in arrived:
            if message.unix_time_s <= near_s:
                due.append(message)
            else:
                self._queue(message)
        # Asked each time, since the patch may have been swapped.
        controls = {**self._engine.controls(), **self._engine.vectors()} if due else {}
        for message in due:
            self._dispatch(message, controls)

    def _receive(self) -> list[Message]:
        """Waits briefly for datagrams, and returns their messages. Malformed ones are counted."""
        messages: list[Message] = []
        if not self._socket or not select.select([self._socket], [], [], POLL_EVERY_S)[0]:
            return messages
        for _ in range(MAX_DATAGRAMS_PER_POLL):
            try:
                messages += read_packet(self._socket.recv(MAX_DATAGRAM_BYTES))
            except BlockingIOError:
                break
            except Malformed:
                self._counts.malformed += 1
                if self._counts.malformed == 1:
                    self._engine.say("Malformed OSC has arrived; it is counted and dropped.")
            if len(messages) >= MAX_WAITING:
                break
        self._counts.received += len(messages)
        return messages

    def _queue(self, message: Message) -> None:
        """Queues a message until its time tag is near.

        If the queue is full the furthest off is dropped, so that far messages cannot crowd out near
        ones.
        """
        bisect.insort(self._waiting, message, key=lambda m: m.unix_time_s)
        if len(self._waiting) > MAX_WAITING:
            self._waiting.pop()
            self._counts.overflowed += 1
            if self._counts.overflowed == 1:
                self._engine.say(
                    f"OSC messages are being dropped: {MAX_WAITING} are waiting for their time. "
                    "Check the sender's clock."
                )

    def _dispatch(self, message: Message, controls: Controls) -> None:
        """Applies a message, at its time, to every control that its address matches."""
        names = [MIDI] if message.address == MIDI_ADDRESS else names_at(message.address, controls)
        if not names:
            self._note_unknown(message.address)
            return
        wanted_s = self._clock.engine_time_s(message.unix_time_s)
        at_s = wanted_s if wanted_s >= self._engine_time_s else None
        self._counts.late += at_s is None and message.unix_time_s != AT_ONCE
        refused = False
        for name in names:
            try:
                self._set(name, message.arguments, controls, at_s)
            except TreadleError as error:
                refused = True
                if (
                    name not in self._logged_refusals
                    and len(self._logged_refusals) < MAX_LOGGED_NAMES
                ):
                    self._logged_refusals.add(name)
                    self._engine.say(f"OSC to {message.address!r} was dropped: {error}")
        self._counts.refused += refused
        self._counts.applied += not refused

    def _set(
        self, name: str, arguments: tuple[Any, ...], controls: Controls, at_s: float | None
    ) -> None:
        """Passes a message's arguments to the engine, as MIDI, a vector, a trigger or a value."""
        if name == MIDI:
            self._engine.set(MIDI, midi_value(arguments), at_s=at_s)
        elif isinstance(controls[name], tuple):
            self._engine.set(name, arguments, at_s=at_s)
        elif controls[name] is None:
            if len(arguments) > 1:
                raise TreadleError(f"{name} is a trigger: send a strength, or nothing.")
            # A button sends 0 when it is let go.
            if (strength := arguments[0] if arguments else 1.0) != 0:
                self._engine.set(name, strength, at_s=at_s)
        elif len(arguments) in (1, 2):
            ramp_s = arguments[1] if len(arguments) == 2 else None
            self._engine.set(name, arguments[0], at_s=at_s, ramp_s=ramp_s)
        else:
            raise TreadleError(f"{name} takes a value, and then a ramp in seconds if you like.")

    def _note_unknown(self, address: str) -> None:
        """Counts a message whose address matches nothing, and logs the first few such addresses."""
        counts = self._counts
        counts.unknown += 1
        if (
            address not in counts.unknown_addresses
            and len(counts.unknown_addresses) < MAX_LOGGED_NAMES
        ):
            counts.unknown_addresses += (address,)
            self._engine.say(
                f"Unknown OSC address {address!r}. Addresses are /node/parameter, and "
                "`treadle plugins NAME` lists the parameters."
            )
