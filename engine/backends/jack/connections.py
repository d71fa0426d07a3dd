"""Connects Treadle's JACK audio ports, and again when a server or a sound card returns."""

import time
from contextlib import suppress
from functools import partial
from typing import Any

from treadle.engine.backends.channels import Routing
from treadle.engine.backends.jack.cards import CardPorts, card_of
from treadle.engine.backends.jack.requests import connect
from treadle.engine.errors import DeviceError

OUTPUT_PORTS = ("out_left", "out_right", "shaker")
MIC_PORT = "mic_{}"
# After a restart the other clients need time to return before their connections can.
RESTORE_FOR_S = 30.0

# Source and destination. Our own ports are ":shaker" and so on, without the client's name: after a
# restart that name may belong to another Treadle.
Connection = tuple[str, str]


def other_port(connection: Connection) -> str:
    """Returns the end of a connection that is not Treadle's own port, if it has one."""
    source, destination = connection
    return destination if source[0] == ":" else source


def audio_ports(client: Any) -> set[str]:
    """Returns the names of all audio ports, with the client's own as a Connection has them."""
    return {name_of(client, port) for port in client.get_ports(is_audio=True)}


def name_of(client: Any, port: Any) -> str:
    """Returns a port's name, without the client's name if the port is its own."""
    return f":{port.shortname}" if client.owns(port) else str(port.name)


def current_connections(client: Any) -> set[Connection]:
    """Returns the present connections of a client's audio ports."""
    end = partial(name_of, client)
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
        # The identity of every card's port that has been seen: at first, and at the last look.
        self._first_seen: dict[str, object] = {}
        self._last_seen: dict[str, object] = {}
        # The names that several cards have had, and the cards in use that are not there.
        self.ambiguous_cards: set[str] = set()
        self._cards_missing: set[str] = set()
        self.cards_away: set[str] = set()

    def plan(self, ports: CardPorts, routing: Routing | None) -> None:
        """Decides which connections a new client should get: those it had, and those of `routing`.

        `routing` is None if the user connects the ports.
        """
        self._first_seen = {**ports.identities, **self._first_seen}
        self.ambiguous_cards |= ports.ambiguous
        if routing:
            self.is_mono = routing.outputs[0] == routing.outputs[1] >= 0
            self._default = self._connections_of(routing, ports)
        self._lost = (self._default - self._unplugged) | self._known
        self._restore_until_s = time.monotonic() + RESTORE_FOR_S

    def restore(self, client: Any) -> None:
        """Tries to make each missing connection whose other port exists."""
        with suppress(self._jack.JackError):
            present = audio_ports(client) - self._note_cards(CardPorts.of(self._jack, client))
            for connection in [ends for ends in self._lost if other_port(ends) in present]:
                with suppress(self._jack.JackError, DeviceError):
                    ends = (client.name + end if end[0] == ":" else end for end in connection)
                    connect(client, *ends)
                    self._lost.discard(connection)

    def poll(self, client: Any) -> None:
        """Retries the missing connections, and notes those that the user has made or removed."""
        if time.monotonic() > self._restore_until_s:  # a card is waited for however long it takes
            self._lost = {ends for ends in self._lost if other_port(ends) in self._first_seen}
        with suppress(self._jack.JackError):  # a port may vanish while it is being listed
            current, ports = current_connections(client), CardPorts.of(self._jack, client)
            absent = self._note_cards(ports)
            self._lost -= current
            restored = self._lost.copy()
            if self._lost:
                self.restore(client)
            # A server that is closing takes its ports away first, so a loss is believed late.
            self._known = current | restored | self._previous
            self._previous = current
            missing = {card_of(port) for port in map(other_port, self._lost) if port in absent}
            missing -= set(map(card_of, ports.identities)) - self.ambiguous_cards
            self.cards_away, self._cards_missing = missing & self._cards_missing, missing
            # What the user has unplugged stays so: the shaker's default output may now be an ear.
            gone = self._default - self._known
            self._unplugged |= {ends for ends in gone if other_port(ends) not in absent}

    def _note_cards(self, ports: CardPorts) -> set[str]:
        """Counts connections as lost if their card's port has gone or been made anew.

        Returns the cards' ports that cannot be used: those that are gone, and those that may have
        passed to another card of the same name.
        """
        now = ports.identities
        changed = {name for name, was in self._last_seen.items() if now.get(name, ()) != was}
        self._lost |= {ends for ends in self._known if other_port(ends) in changed}
        self._first_seen, self._last_seen = {**now, **self._first_seen}, dict(now)
        self.ambiguous_cards |= ports.ambiguous
        return {
            name
            for name, first in self._first_seen.items()
            if name not in now or (card_of(name) in self.ambiguous_cards and now[name] != first)
        }

    def _connections_of(self, routing: Routing, ports: CardPorts) -> set[Connection]:
        """Returns the connections to the sound cards' ports that a routing calls for."""
        outputs = dict(zip(OUTPUT_PORTS, routing.outputs, strict=True))
        if self.is_mono:
            del outputs["out_right"]
        mics = enumerate(routing.mics, 1)
        return {
            *((ports.capture[at], ":" + MIC_PORT.format(mic)) for mic, at in mics),
            *((f":{port}", ports.playback[at]) for port, at in outputs.items() if at >= 0),
        }
