"""Runs as a child process that copies MIDI ports into a shared ring, through python-rtmidi.

In the engine's own process its callback would wait for the GIL. The arguments are the ring's file,
the sound systems to use ("all" or "native"), and a part of a port's name or nothing. It prints the
open ports as a line of JSON whenever they change, and ends when its input closes.
"""

import ctypes
import ctypes.util
import json
import mmap
import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from treadle.engine import midi
from treadle.engine.backends.jack.midi import is_loop_back
from treadle.engine.native import ffi, lib

POLL_EVERY_S = 0.2


def load_rtmidi() -> Any:
    """Imports and returns python-rtmidi, making it use the system's libjack if there is one."""
    # Its wheel brings a libjack of its own, which need not speak the installed server's protocol.
    if sys.platform == "linux" and (installed := ctypes.util.find_library("jack")):
        ctypes.CDLL(installed, ctypes.RTLD_GLOBAL)
    import rtmidi

    return rtmidi


class Ring:
    """Writes MIDI messages into the ring buffer that is shared with the engine's audio thread."""

    def __init__(self, path: Path) -> None:
        with path.open("r+b") as file:
            self._memory = mmap.mmap(file.fileno(), 0)
        self._ring = ffi.from_buffer("treadle_midi_ring *", self._memory)
        self._lock = threading.Lock()
        self._overflowed = False

    def write(self, data: Any) -> None:
        """Adds a message to the ring, or notes an overflow. Only channel messages are kept."""
        if (message := midi.packed(data)) is not None:
            with self._lock:
                self._overflowed |= not lib.treadle_midi_ring_write(self._ring, message)

    def recover(self) -> None:
        """Releases all notes if the ring has overflowed, since a note-off may have been lost."""
        overflowed, self._overflowed = self._overflowed, False
        for data in midi.RELEASE_ALL if overflowed else ():
            self.write(data)


class Keyboard:
    """Copies one MIDI port into the ring, and tracks its held keys and pedals to release them."""

    def __init__(self, rtmidi: Any, api: int, name: str, ring: Ring) -> None:
        self._ring = ring
        self._releases: dict[tuple[int, int], bytes] = {}
        self._port = rtmidi.MidiIn(api, "treadle-midi")
        self._port.set_callback(self._receive)
        self._port.open_port(self._port.get_ports().index(name))

    def _receive(self, event: tuple[list[int], float], _: object) -> None:
        """Passes a message from rtmidi to the ring, and notes what it presses or releases."""
        data = event[0]
        if midi.packed(data) is None:
            return
        kind = midi.kind_of(data)
        if kind in (midi.NOTE_OFF, midi.NOTE_ON):
            note_off = bytes([midi.NOTE_OFF | midi.channel_of(data), data[1], 0])
            self._track(note_off, midi.strikes_a_key(data))
        elif kind == midi.CONTROL and data[1] in (midi.SUSTAIN, midi.SOSTENUTO):
            self._track(bytes([data[0], data[1], 0]), data[2] >= midi.PEDAL_DOWN)
        self._ring.write(data)

    def _track(self, release: bytes, held: bool) -> None:
        """Remembers the MIDI message that releases a key or pedal if `held`, or else forgets it."""
        if held:
            self._releases[release[0], release[1]] = release
        else:
            self._releases.pop((release[0], release[1]), None)

    def close(self) -> None:
        """Releases the held keys and pedals, and closes the port."""
        for data in list(self._releases.values()):
            self._ring.write(data)
        self._port.cancel_callback()
        self._port.delete()


class Ports:
    """Lists the MIDI inputs of rtmidi's sound systems, with JACK last or left out."""

    def __init__(self, systems: str) -> None:
        self.rtmidi = load_rtmidi()
        apis = self.rtmidi.get_compiled_api()
        self._apis = sorted(apis, key=lambda api: api == self.rtmidi.API_UNIX_JACK)
        if systems != "all":
            self._apis = [api for api in apis if api != self.rtmidi.API_UNIX_JACK]
        self._listers: dict[int, Any] = {}

    def matching(self, pattern: str) -> set[tuple[int, str]]:
        """Returns the API and name of each port whose name contains `pattern`.

        They come from the first sound system that has any, since two may show the same keyboard.
        """
        for api in self._apis:
            with suppress(self.rtmidi.RtMidiError):
                if api not in self._listers:
                    self._listers[api] = self.rtmidi.MidiIn(api, "treadle-midi-list")
                names = [n for n in self._listers[api].get_ports() if pattern.lower() in n.lower()]
                if names := [n for n in names if pattern or not is_loop_back(n)]:
                    return {(api, name) for name in names}
        return set()

    def close(self) -> None:
        """Closes the clients that were opened to list ports."""
        for lister in self._listers.values():
            lister.delete()


def main(ring_path: str, systems: str, pattern: str = "") -> None:
    """Keeps the matching ports open and copying into the ring, until standard input closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent_gone = threading.Event()

    def wait_for_parent() -> None:
        sys.stdin.buffer.read()
        parent_gone.set()
        threading.Timer(1.0, os._exit, [0]).start()  # in case a dead server holds the main thread

    threading.Thread(target=wait_for_parent, daemon=True).start()
    ring, ports = Ring(Path(ring_path)), Ports(systems)
    keyboards: dict[tuple[int, str], Keyboard] = {}
    announced = None
    while True:
        present = set() if parent_gone.is_set() else ports.matching(pattern)
        for gone in set(keyboards) - present:
            keyboards.pop(gone).close()
        if parent_gone.is_set():
            ports.close()
            os._exit(0)
        for api, name in present - set(keyboards):
            with suppress(ports.rtmidi.RtMidiError, ValueError):  # busy, or gone again
                keyboards[api, name] = Keyboard(ports.rtmidi, api, name, ring)
        ring.recover()
        if announced != (names := sorted(name for _, name in keyboards)):
            print(json.dumps(announced := names), flush=True)
        parent_gone.wait(POLL_EVERY_S)


if __name__ == "__main__":
    main(*sys.argv[1:])
