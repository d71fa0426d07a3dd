"""Shares a live engine's output between recordings and displays."""

import threading
from collections.abc import Callable

import numpy as np

from treadle.engine.native import Samples, ffi, lib
from treadle.engine.runtime.host import Host

# How long Python may be busy before the readers have a gap.
TAP_S = 10.0

# A reader takes frames of left, right and shaker.
Reader = Callable[[Samples], None]


class Tap:
    """Copies the engine's output from the audio thread's ring buffer to any number of readers.

    A reader gets all that is played from when it is added until it is removed.
    """

    def __init__(self, host: Host) -> None:
        self._host = host
        self._taken = np.empty((host.tap_frames, lib.TREADLE_OUTPUTS), np.float32)
        self._readers: list[Reader] = []
        self._lock = threading.RLock()

    def add(self, reader: Reader) -> None:
        """Starts passing the output from now on to `reader`."""
        with self._lock:
            self.drain()
            self._readers.append(reader)

    def remove(self, reader: Reader) -> None:
        """Passes `reader` the output up to now, and then stops calling it."""
        with self._lock:
            self.drain()
            self._readers.remove(reader)

    def drain(self) -> None:
        """Empties the ring buffer, and passes its frames to every reader."""
        with self._lock:
            into = ffi.from_buffer("float[]", self._taken)
            count = lib.treadle_engine_take_tap(self._host.pointer, into, len(self._taken))
            frames = self._taken[:count].copy()
            for reader in self._readers if count else ():
                reader(frames)
