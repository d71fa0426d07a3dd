"""Connects Treadle's JACK audio ports, and restores the connections after a server restart."""

import time
from contextlib import suppress
from typing import Any

from treadle.engine.backends.channels import Routing
from treadle.engine.backends.jack.requests import connect
from treadle.engine.errors import DeviceError

OUTPUT_PORTS = ("out_left", "out_right", "shaker")
MIC_PORT = "mic_{}"
# After a restart the other clients need time to return before their connections can.
RESTORE_FOR_S = 30.0

# Source and destination. Our own ports are ":shaker" and so on, without the client's name: after a
# restart that name may belong to another Treadle.
Connection = tuple[str, str]


def physical_ports(client: Any) -> tuple[list[str], list[str]]:
    """Returns the names of the sound card's capture ports, and those of its playback ports."""
    capture = client.get_ports(is_audio=True, is_physical=True, is_output=True)
    playback = client.get_ports(is_audio=True, is_physical=True, is_input=True)
    return [port.name for port in capture], [port.name for port in playback]


def current_connections(client: Any) -> set[Connection]:
    """Returns the present connections of a client's audio ports."""

    def end(port: Any) -> str:
        return f":{port.shortname}" if client.owns(port) else str(port.name)

    return {
        (end(other), end(port)) if port.is_input else (end(port), end(other))
        for port in (*client.inports, *client.outports)
        for other in client.get_all_connections(port)
    }


class JackConnections:
    """Remembers the audio ports' connections, including the user's own, and restores them."""

    def __init__(self, jack: Any) -> None:
        self._jack = jack
        # JACK sums what meets at a port, and left plus right could pass the limiter's ceiling, so
        # for one output the engine makes the mono mix itself, on the left port.
        self.is_mono = False
        self._default: set[Connection] = set()
        self._known: set[Connection] = set()
        self._lost: set[Connection] = set()
        self._previous: set[Connection] = set()
        self._unplugged: set[Connection] = set()
        self._restore_until_s = 0.0

    def plan(self, client: Any, routing: Routing | None) -> None:
        """Decides which connections a new client should get: those it had, and those of `routing`.

        `routing` is None if the user connects the ports.
        """
        if routing:
            self.is_mono = routing.outputs[0] == routing.outputs[1] >= 0
            self._default = self._connections_of(routing, *physical_ports(client))
        self._lost = (self._default - self._unplugged) | self._known
        self._restore_until_s = time.monotonic() + RESTORE_FOR_S

    def restore(self, client: Any) -> None:
        """Tries to make each planned connection that is still missing."""
        for connection in list(self._lost):
            with suppress(self._jack.JackError, DeviceError):
                connect(
                    client, *(client.name + end if end[0] == ":" else end for end in connection)
                )
                self._lost.discard(connection)

    def poll(self, client: Any) -> None:
        """Retries the missing connections, and notes those that the user has made or removed."""
        if time.monotonic() > self._restore_until_s:
            self._lost.clear()
        with suppress(self._jack.JackError):  # a port may vanish while it is being listed
            current = current_connections(client)
            self._lost -= current
            self.restore(client)
            # A server that is closing takes its ports away first, so a loss is believed late.
            self._known = current | self._lost | self._previous
            self._previous = current
            # What the user has unplugged stays so: the shaker's default output may now be an ear.
            if gone := self._default - self._known - self._unplugged:
                card = {name for side in physical_ports(client) for name in side}
                self._unplugged |= {ends for ends in gone if card.intersection(ends)}

    def _connections_of(
        self, routing: Routing, capture: list[str], playback: list[str]
    ) -> set[Connection]:
        """Returns the connections to the sound card's ports that a routing calls for."""
        outputs = dict(zip(OUTPUT_PORTS, routing.outputs, strict=True))
        if self.is_mono:
            del outputs["out_right"]
        return {
            *((capture[at], ":" + MIC_PORT.format(mic)) for mic, at in enumerate(routing.mics, 1)),
            *((f":{port}", playback[at]) for port, at in outputs.items() if at >= 0),
        }
