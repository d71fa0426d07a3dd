"""Keeps keyboards connected to the JACK port `midi_in`, whose messages are read in C."""

from contextlib import suppress
from typing import Any

from treadle.engine.backends.jack import requests
from treadle.engine.errors import DeviceError


def is_loop_back(port_name: str) -> bool:
    """Returns whether a port is ALSA's Midi Through, which is always there and is no keyboard."""
    return "midi through" in port_name.lower().replace("-", " ")


def has_bridge(client: Any) -> bool:
    """Returns whether ALSA's MIDI devices appear as hardware ports, as they do under PipeWire."""
    ports = client.get_ports(is_midi=True, is_output=True, is_physical=True)
    return any(is_loop_back(" ".join([port.name, *port.aliases])) for port in ports)


def midi_sources(client: Any, pattern: str | None) -> list[str]:
    """Returns the MIDI ports whose name or alias has `pattern`; for None, the hardware's."""
    ports = client.get_ports(is_midi=True, is_output=True, is_physical=pattern is None)
    names = {port.name: " ".join([port.name, *port.aliases]).lower() for port in ports}
    if pattern is None:
        return [name for name, text in names.items() if not is_loop_back(text)]
    return [name for name, text in names.items() if pattern.lower() in text]


class JackMidiConnections:
    """Connects matching MIDI ports to Treadle as they appear, and again when they return."""

    def __init__(self, jack: Any, pattern: str | None, connect: bool) -> None:
        self._jack, self._pattern, self._connect = jack, pattern, connect
        self.connected: set[str] = set()
        # Ports that vanished while connected, and ports that the user has disconnected.
        self._awaited: set[str] = set()
        self._declined: set[str] = set()

    def wanted(self, client: Any) -> set[str]:
        """Returns the names of the existing ports that should be connected."""
        if self._pattern is None and not self._connect:
            return set()
        return set(midi_sources(client, self._pattern))

    def server_gone(self) -> None:
        """Marks all connections as lost, to be made again when their ports return."""
        self._awaited |= self.connected
        self.connected = set()

    def poll(self, client: Any) -> None:
        """Connects the ports that have appeared or returned, and notes those that have gone."""
        # A port may vanish while it is being listed, and the server may hang.
        with suppress(self._jack.JackError, DeviceError):
            (own,) = client.midi_inports
            current = {port.name for port in client.get_all_connections(own)}
            present = set(midi_sources(client, ""))
            self._awaited = (self._awaited | (self.connected - present)) - current
            if self._pattern is None:
                self._declined = (self._declined | (self.connected - current)) & present
            self.connected = current
            for name in (self._awaited | self.wanted(client)) & present - self._declined - current:
                requests.connect(client, name, own)
                self.connected.add(name)
