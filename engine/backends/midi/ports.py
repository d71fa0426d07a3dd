"""Connects MIDI keyboards to a live engine, through JACK where it has them or python-rtmidi."""

import time

from treadle.engine.backends.base import Backend
from treadle.engine.backends.jack.client import JackBackend, load_jack
from treadle.engine.backends.jack.midi import midi_sources
from treadle.engine.backends.jack.requests import open_client
from treadle.engine.backends.midi.parent import MidiProcess
from treadle.engine.errors import DeviceError, unknown_name
from treadle.engine.midi import MIDI, RELEASE_ALL
from treadle.engine.native import lib
from treadle.engine.runtime.host import Host

NO_PORT = "none"
RESTART_EVERY_S = 2.0


def midi_port_names() -> list[str]:
    """Returns the names of the MIDI ports that JACK and the operating system offer."""
    process, names = MidiProcess(), []
    try:
        client = open_client(load_jack(), "treadle-probe")
        names = midi_sources(client, "")
        client.close()
    except DeviceError:
        pass
    try:
        process.start("", native_only=True)
        return [*names, *process.ports]
    finally:
        process.close()


class MidiPorts:
    """Feeds a live engine from the MIDI keyboards that match `pattern`, as they come and go.

    `pattern` is a part of a port's name, "none", or None for every keyboard.
    """

    def __init__(self, host: Host, backend: Backend, pattern: str | None, connect: bool) -> None:
        self._host, self._pattern = host, pattern
        self._jack = backend if isinstance(backend, JackBackend) else None
        self._may_read = pattern != NO_PORT and (connect or pattern is not None or not self._jack)
        self._process = host.keep(MidiProcess())
        lib.treadle_engine_use_midi_ring(host.pointer, self._process.ring)
        if self._jack:
            self._jack.choose_midi_sources(None if pattern == NO_PORT else pattern, self._may_read)
        self._open_ports: set[str] = set()
        self._restart_at_s = 0.0

    def open(self) -> bool:
        """Starts listening, if it has not yet, and returns whether a keyboard is there."""
        if self._jack and self._jack.midi_keyboards():
            return True
        # A keyboard that is plugged in later would play twice: through the bridge, and the process.
        is_bridged = self._pattern is None and self._jack and self._jack.bridges_midi()
        if self._may_read and not is_bridged and not self._process.started:
            self._start_process(wait=True)
        return bool(self._process.ports)

    def require_named_port(self) -> None:
        """Raises DeviceError if a port was asked for by name and none matches."""
        if self._pattern not in (None, NO_PORT) and not self.open():
            problem = unknown_name("MIDI port", self._pattern, midi_port_names())
            raise DeviceError(f"{problem} Is the keyboard plugged in?")

    def poll(self) -> None:
        """Restarts the reading process if it has died, and logs ports that have come or gone."""
        if self._process.died and time.monotonic() >= self._restart_at_s:
            self._host.monitor.log_once("The MIDI reader stopped, and was started again.")
            for message in RELEASE_ALL:
                self._host.set(MIDI, message)
            self._start_process(wait=False)
        ports = {*self._process.ports, *(self._jack.midi_connections() if self._jack else ())}
        for name in sorted(ports - self._open_ports):
            self._host.monitor.log(f"Listening to MIDI port {name!r}.")
        for name in sorted(self._open_ports - ports):
            self._host.monitor.log(f"MIDI port {name!r} has gone; its notes were released.")
        self._open_ports = ports

    def close(self) -> None:
        """Ends the process that reads the ports."""
        self._process.close()

    def _start_process(self, wait: bool) -> None:
        """Starts the child process that reads the MIDI ports.

        With the JACK backend the child skips JACK's ports, since the backend reads those itself.
        """
        self._restart_at_s = time.monotonic() + RESTART_EVERY_S
        self._process.start(self._pattern or "", native_only=self._jack is not None, wait=wait)
