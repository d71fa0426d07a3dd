"""Makes requests to the JACK server with a time limit. libjack would wait for ever if it hung."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from treadle.engine.backends.base import NoDeviceError
from treadle.engine.backends.watchdog import (
    CLOSE_WITHIN_S,
    STALLED_AFTER_S,
    Result,
    run_with_timeout,
)
from treadle.engine.errors import DeviceError

# A synchronous server first waits for a client that was killed.
OPEN_WITHIN_S = 10.0
NO_ANSWER = "the JACK server does not answer. Restart it."

# Requests that have timed out and still wait. libjack cannot make another meanwhile.
_unanswered: set[Future[Any]] = set()


def open_client(jack: Any, name: str) -> Any:
    """Opens and returns a JACK client.

    Raises DeviceError if no server runs or it does not answer.
    """
    try:
        return _ask(
            lambda: jack.Client(name, no_start_server=True), OPEN_WITHIN_S, jack.Client.close
        )
    except jack.JackError:
        raise NoDeviceError(
            "no JACK server is running. Start one, or use --backend portaudio."
        ) from None


def connect(client: Any, source: object, destination: object) -> None:
    """Connects two JACK ports. Raises DeviceError if the server does not answer in time."""
    _ask(lambda: client.connect(source, destination), STALLED_AFTER_S)


def close_client(client: Any, in_use: object) -> None:
    """Closes a JACK client, going on in the background if the server hangs.

    `in_use` is kept alive until the client has closed, since its callbacks may run until then.
    """
    earlier = _unanswered.copy()

    def close(_kept: object = in_use) -> None:
        wait(earlier)
        client.close()

    _remember(run_with_timeout(close, CLOSE_WITHIN_S))


def refuse_if_server_hangs() -> None:
    """Raises DeviceError if an earlier request to the JACK server is still unanswered."""
    if _unanswered:
        raise DeviceError(NO_ANSWER)


def _ask(
    request: Callable[[], Result], within_s: float, undo: Callable[[Result], None] | None = None
) -> Result:
    """Runs a request and returns its result, or raises DeviceError after `within_s` seconds.

    `undo` is called with a result that comes too late.
    """
    refuse_if_server_hangs()
    outcome = run_with_timeout(request, within_s)
    if outcome.done():
        return outcome.result()
    if undo:
        outcome.add_done_callback(lambda late: late.exception() or undo(late.result()))
    _remember(outcome)
    raise DeviceError(NO_ANSWER)


def _remember(outcome: Future[Any]) -> None:
    """Counts a request as unanswered until it is done."""
    if not outcome.done():
        _unanswered.add(outcome)
        outcome.add_done_callback(_unanswered.discard)
