"""Sends an engine's steps and meters by OSC."""

import time
from contextlib import suppress

from treadle.engine.control.udp import MAX_PORT, socket_for
from treadle.engine.errors import TreadleError, checked_integer
from treadle.live.engine import Engine
from treadle.services.base import BackgroundService

POLL_EVERY_S = 0.005
METERS_EVERY_S = 0.05
EVENT_ADDRESSES = {"step": "/step"}
HEADPHONES_METER, SHAKER_METER, MICS_METER = "/meter/headphones", "/meter/shaker", "/meter/mics"


class OscOutput(BackgroundService):
    """Sends each step, and the meters twenty times a second, to one OSC receiver."""

    def __init__(self, engine: Engine, receiver: tuple[str, int]) -> None:
        super().__init__(engine, POLL_EVERY_S)
        if not (isinstance(receiver, tuple | list) and len(receiver) == 2):
            raise TreadleError(
                f"send_to is a host and a port, as ('127.0.0.1', 9001), not {receiver!r}."
            )
        host, port = receiver
        port = checked_integer("the port to send OSC to", port, 1, MAX_PORT)
        self._socket, self._receiver = socket_for(host, port)
        self._meters_due_s = 0.0
        self._has_failed = False
        self.sent = 0

    def _on_start(self) -> None:
        """Subscribes to the engine's steps and levels."""
        self._subscription = self._engine.follow()

    def _poll(self) -> None:
        """Sends the steps since the last call, and the meters if they are due."""
        self._subscription.take_changes()  # or they would pile up
        for event in self._subscription.take_events():
            place_m = [] if event.x_m is None or event.y_m is None else [event.x_m, event.y_m]
            self._send(EVENT_ADDRESSES[event.kind], event.node, event.strength, *place_m)
        if time.monotonic() < self._meters_due_s:
            return
        self._meters_due_s = time.monotonic() + METERS_EVERY_S
        levels = self._subscription.take_levels()
        self._send(HEADPHONES_METER, *levels.headphones_db)
        self._send(SHAKER_METER, levels.shaker_db)
        if levels.mics_db:
            self._send(MICS_METER, *levels.mics_db)

    def _send(self, address: str, *arguments: str | float) -> None:
        """Sends one OSC message without waiting. Only the first failure is logged."""
        from pythonosc.osc_message_builder import OscMessageBuilder

        message = OscMessageBuilder(address)
        for argument in arguments:
            message.add_arg(argument, "s" if isinstance(argument, str) else "f")
        try:
            with suppress(BlockingIOError):
                self._socket.sendto(message.build().dgram, self._receiver)
                self.sent += 1
        except OSError as error:
            if not self._has_failed:
                self._engine.say(f"Cannot send OSC to {self._receiver[0]}: {error.strerror}.")
            self._has_failed = True

    def _on_stop(self) -> None:
        """Closes the socket."""
        self._socket.close()
