"""Work that goes on beside a playing engine, in a thread of its own."""

import contextvars
import threading
from types import TracebackType
from typing import Self

from treadle.engine.errors import TreadleError
from treadle.live.engine import Engine

# A user's patch may be stuck in a loop, and that must not keep the program from ending.
END_WITHIN_S = 5.0


class BackgroundService:
    """Checks its arguments when it is made, which may be before the engine starts.

    It then works once, from `start` until `stop`, or for the length of a `with` block.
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
        """The engine must have started."""
        name = type(self).__name__
        if self._thread or self._ending.is_set():
            raise TreadleError(f"this {name} has been used: make another.")
        try:
            self._begin()
        except BaseException:
            self.stop()
            raise
        # With the caller's context, in which a patch finds the stored calibration.
        run = contextvars.copy_context().run
        self._thread = threading.Thread(target=run, args=[self._run], name=name, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        if self._ending.is_set():
            return
        self._ending.set()
        if self._thread:
            self._thread.join(END_WITHIN_S)
        self._end()

    def _run(self) -> None:
        try:
            while not self._ending.wait(self._pause_s):
                self._work()
        except Exception as failure:
            self._engine.say(f"{type(self).__name__} has stopped: {failure!r}")

    def _begin(self) -> None:
        raise NotImplementedError

    def _work(self) -> None:
        raise NotImplementedError

    def _end(self) -> None:
        """Also called if it never started."""
