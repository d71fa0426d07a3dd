"""Runs the requests that take their time, one after another."""

import contextvars
import threading
from collections.abc import Callable
from queue import SimpleQueue

from treadle.engine.errors import TreadleError
from treadle.services.base import END_WITHIN_S

MAX_WAITING = 16


class Worker:
    """An executor would not let the program end while a user's patch is stuck in its `build`."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._is_ending = False
        # With the caller's context, in which a patch finds the stored calibration.
        run = contextvars.copy_context().run
        self._thread = threading.Thread(
            target=run, args=[self._run], name="treadle panel work", daemon=True
        )
        self._thread.start()

    def submit(self, job: Callable[[], None]) -> None:
        if self._jobs.qsize() >= MAX_WAITING:
            raise TreadleError("Treadle is still busy with earlier requests. Try again.")
        self._jobs.put(job)

    def end(self) -> None:
        """What has not begun is dropped."""
        self._is_ending = True
        self._jobs.put(None)

    def join(self) -> None:
        self._thread.join(END_WITHIN_S)

    def _run(self) -> None:
        while (job := self._jobs.get()) and not self._is_ending:
            job()
