"""Starts and stops the child process that reads MIDI ports, which is in child.py."""

import json
import mmap
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from treadle.engine.native import ffi

READY_WITHIN_S = 20.0


class MidiProcess:
    """Owns the shared ring of MIDI messages and the child process that fills it.

    The ring exists from the start, and the child only once it is needed. `ports` names the ports
    that the child has open.
    """

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._file.truncate(ffi.sizeof("treadle_midi_ring"))
        self._memory = mmap.mmap(self._file.fileno(), 0)
        self._memory[:] = bytes(len(self._memory))  # so that the audio thread meets no page fault
        self.ring = ffi.from_buffer("treadle_midi_ring *", self._memory)
        self._child: subprocess.Popen[str] | None = None
        self._answered = threading.Event()
        self.ports: list[str] = []

    @property
    def started(self) -> bool:
        """Returns whether a child has been started, even if it has died since."""
        return self._child is not None

    @property
    def died(self) -> bool:
        """Returns whether the child has ended without being asked to."""
        return self._child is not None and self._child.poll() is not None

    def start(self, pattern: str, native_only: bool, wait: bool = True) -> None:
        """Starts a new child on the ports whose names contain `pattern`.

        `native_only` leaves out JACK's ports. With `wait` it returns once the child has listed its
        ports.
        """
        self._end_child()
        if sys.platform == "win32":
            path, inherited = Path(self._file.name), ()
        else:  # the file has no name, so nothing is left behind however Treadle ends
            path, inherited = Path(f"/dev/fd/{self._file.fileno()}"), (self._file.fileno(),)
        reader = [sys.executable, "-m", "treadle.engine.backends.midi.child", str(path)]
        self._answered.clear()
        self._child = subprocess.Popen(
            [*reader, "native" if native_only else "all", pattern],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # ALSA and JACK complain there about every absent device
            pass_fds=inherited,
            text=True,
        )
        self._listener = threading.Thread(target=self._listen, args=[self._child], daemon=True)
        self._listener.start()
        if wait:
            self._answered.wait(READY_WITHIN_S)

    def _listen(self, child: "subprocess.Popen[str]") -> None:
        """Updates `ports` from each line that the child prints, until it ends."""
        for line in child.stdout or ():
            with suppress(ValueError):
                self.ports = json.loads(line)
                self._answered.set()
        self.ports = []
        self._answered.set()

    def _end_child(self) -> None:
        """Asks the child to end by closing its input, and kills it after two seconds."""
        child, self._child = self._child, None
        if child and child.stdin and child.stdout:
            child.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                child.wait(2)
            child.kill()
            child.wait()
            self._listener.join()
            child.stdout.close()

    def close(self) -> None:
        """Ends the child and closes the ring's file."""
        self._end_child()
        self._file.close()
