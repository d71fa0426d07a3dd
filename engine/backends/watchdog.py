"""Sound systems that hang: noticing it, and getting away from them."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

STALLED_AFTER_S = 3.0
# A longer wait between two looks was this process's own suspension, and not the device's fault.
MAX_LOOK_S = 0.1
CLOSE_WITHIN_S = 2.0
Answer = TypeVar("Answer")


class Watchdog:
    def __init__(self, patience_s: float = STALLED_AFTER_S) -> None:
        self._patience_s = patience_s
        self._progress, self._stalled_s, self._last_look_s = -1, 0.0, time.monotonic()

    def has_stalled(self, progress: int) -> bool:
        """To be asked often, with a count that the device's callback raises."""
        now_s = time.monotonic()
        self._stalled_s += min(now_s - self._last_look_s, MAX_LOOK_S)
        self._last_look_s = now_s
        if progress != self._progress:
            self._progress, self._stalled_s = progress, 0.0
        return self._stalled_s > self._patience_s


def attempt(work: Callable[[], Answer], within_s: float) -> Future[Answer]:
    """If it is not done by then, it goes on in a thread that keeps alive all it refers to."""
    outcome: Future[Answer] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, daemon=True).start()
    except RuntimeError:  # Python is exiting and starts no more threads
        run()
    watchdog = Watchdog(within_s)
    while not outcome.done() and not watchdog.has_stalled(0):
        wait([outcome], MAX_LOOK_S)
    return outcome
