"""The calls that wait for the JACK server. libjack would wait for ever for one that hangs."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from treadle.engine.backends.base import NoDeviceError
from treadle.engine.backends.watchdog import CLOSE_WITHIN_S, STALLED_AFTER_S, Answer, attempt
from treadle.engine.errors import DeviceError

# A synchronous server first waits for a client that was killed.
OPEN_WITHIN_S = 10.0
NO_ANSWER = "the JACK server does not answer. Restart it."

# libjack cannot make a request beside one of these.
_unanswered: set[Future[Any]] = set()


def open_client(jack: Any, name: str) -> Any:
    try:
        return _ask(
            lambda: jack.Client(name, no_start_server=True), OPEN_WITHIN_S, jack.Client.close
        )
    except jack.JackError:
        raise NoDeviceError(
            "no JACK server is running. Start one, or use --backend portaudio."
        ) from None


def connect(client: Any, source: object, destination: object) -> None:
    _ask(lambda: client.connect(source, destination), STALLED_AFTER_S)


def close_client(client: Any, in_use: object) -> None:
    """`in_use` lives until the client has closed, since its callbacks may run until then."""
    earlier = _unanswered.copy()

    def close(_kept: object = in_use) -> None:
        wait(earlier)
        client.close()

    _remember(attempt(close, CLOSE_WITHIN_S))


def refuse_if_server_hangs() -> None:
    if _unanswered:
        raise DeviceError(NO_ANSWER)


def _ask(
    request: Callable[[], Answer], within_s: float, undo: Callable[[Answer], None] | None = None
) -> Answer:
    """`undo` gets an answer that comes too late."""
    refuse_if_server_hangs()
    outcome = attempt(request, within_s)
    if outcome.done():
        return outcome.result()
    if undo:
        outcome.add_done_callback(lambda late: late.exception() or undo(late.result()))
    _remember(outcome)
    raise DeviceError(NO_ANSWER)


def _remember(outcome: Future[Any]) -> None:
    if not outcome.done():
        _unanswered.add(outcome)
        outcome.add_done_callback(_unanswered.discard)
