"""Runs the panel's slow requests one after another, off the server's thread."""

import contextvars
import threading
from collections.abc import Callable
from queue import SimpleQueue

from treadle.engine.errors import TreadleError
from treadle.services.base import END_WITHIN_S

MAX_WAITING = 16


class Worker:
    """Runs queued jobs in order on a daemon thread.

    An executor would not let the program end while a user's patch is stuck in its `build`.
    """

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._is_ending = False
        # The thread gets the caller's context, in which a patch finds the stored calibration.
        run = contextvars.copy_context().run
        self._thread = threading.Thread(
            target=run, args=[self._run], name="treadle panel work", daemon=True
        )
        self._thread.start()

    def submit(self, job: Callable[[], None]) -> None:
        """Queues a job. Raises if too many are waiting."""
        if self._jobs.qsize() >= MAX_WAITING:
            raise TreadleError("Treadle is still busy with earlier requests. Try again.")
        self._jobs.put(job)

    def end(self) -> None:
        """Asks the thread to end after its present job. Jobs that have not begun are dropped."""
        self._is_ending = True
        self._jobs.put(None)

    def join(self) -> None:
        """Waits for the thread to end, for a few seconds at most."""
        self._thread.join(END_WITHIN_S)

    def _run(self) -> None:
        """Runs jobs as they arrive, until `end` is called."""
        while (job := self._jobs.get()) and not self._is_ending:
            job()
