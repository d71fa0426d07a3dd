"""Declares the base class for work that goes on beside a playing engine, in its own thread."""

import contextvars
import threading
from types import TracebackType
from typing import Self

from treadle.engine.errors import TreadleError
from treadle.live.engine import Engine

# How long to wait for a thread to end. A user's patch may be stuck in a loop, and that must not
# keep the program from ending.
END_WITHIN_S = 5.0


class BackgroundService:
    """A BackgroundService does periodic work beside a playing engine, in a thread of its own.

    It checks its arguments when it is made, which may be before the engine starts. It can then run
    once: from `start` until `stop`, or for the length of a `with` block.
    """

    def __init__(self, engine: Engine, pause_s: float) -> None:
        self._engine, self._pause_s = engine, pause_s
        self._ending = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self.stop()

    def start(self) -> None:
        """Starts the service's thread. The engine must have started."""
        name = type(self).__name__
        if self._thread or self._ending.is_set():
            raise TreadleError(f"this {name} has been used: make another.")
        try:
            self._on_start()
        except BaseException:
            self.stop()
            raise
        # The thread gets the caller's context, in which a patch finds the stored calibration.
        run = contextvars.copy_context().run
        self._thread = threading.Thread(target=run, args=[self._run], name=name, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Ends the service, waiting a few seconds at most for its thread.

        A second call is ignored.
        """
        if self._ending.is_set():
            return
        self._ending.set()
        if self._thread:
            self._thread.join(END_WITHIN_S)
        self._on_stop()

    def _run(self) -> None:
        """Calls `_poll` until the service is stopped.

        An exception is logged and ends the thread.
        """
        try:
            while not self._ending.wait(self._pause_s):
                self._poll()
        except Exception as failure:
            self._engine.say(f"{type(self).__name__} has stopped: {failure!r}")

    def _on_start(self) -> None:
        """Prepares the service, on the thread that calls `start`."""
        raise NotImplementedError

    def _poll(self) -> None:
        """Does one round of the service's work, on its own thread."""
        raise NotImplementedError

    def _on_stop(self) -> None:
        """Releases what the service holds. It is also called if the service never started."""
