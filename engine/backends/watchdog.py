"""Detects a sound system that hangs, and limits how long a call into one may block."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

STALLED_AFTER_S = 3.0
# A longer wait between two polls was this process's own suspension, and not the device's fault.
MAX_POLL_GAP_S = 0.1
CLOSE_WITHIN_S = 2.0
Result = TypeVar("Result")


class Watchdog:
    """Detects that a counter has stood still for `timeout_s`, not counting a suspended process."""

    def __init__(self, timeout_s: float = STALLED_AFTER_S) -> None:
        self._timeout_s = timeout_s
        self._progress, self._stalled_s, self._last_poll_s = -1, 0.0, time.monotonic()

    def has_stalled(self, progress: int) -> bool:
        """Returns whether `progress` has stayed the same for longer than the timeout.

        Call it often, with a count that the device's callback raises.
        """
        now_s = time.monotonic()
        self._stalled_s += min(now_s - self._last_poll_s, MAX_POLL_GAP_S)
        self._last_poll_s = now_s
        if progress != self._progress:
            self._progress, self._stalled_s = progress, 0.0
        return self._stalled_s > self._timeout_s


def run_with_timeout(work: Callable[[], Result], within_s: float) -> Future[Result]:
    """Runs `work` in a thread, waits at most `within_s` seconds, and returns its Future.

    If it is not done by then it goes on, and its thread keeps alive all that it refers to.
    """
    outcome: Future[Result] = Future()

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
        wait([outcome], MAX_POLL_GAP_S)
    return outcome
