"""Runs code that may crash or hang in a helper process, so that Treadle survives it."""

import json
import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import IO, Any

from treadle.engine.errors import TreadleError

Reply = Callable[[object], None]
STANDARD_ERROR = 2

# A lifeline is a pipe to a helper, which kills itself when Treadle's end of it is closed.
_lifelines: weakref.WeakSet[IO[bytes]] = weakref.WeakSet()


def drop_lifelines() -> None:
    """Closes a forked process's copies of the lifelines, the pipes whose closing makes helper
    processes exit.

    Otherwise a fork, such as a pool's worker, would keep the helpers alive after their parent ends.
    """
    for lifeline in _lifelines:
        lifeline.close()


if os.name == "posix":
    os.register_at_fork(after_in_child=drop_lifelines)


class HelperFailedError(Exception):
    """Reports that a helper process ended or hung.

    The message is a phrase such as "was ended by SIGSEGV".
    """


class Helper:
    """Calls `work(reply, *arguments)` in a new interpreter, which dies when this process does."""

    def __init__(
        self,
        work: Callable[..., None],
        *arguments: object,
        shared_files: Sequence[int] = (),
        output: IO[bytes] | int = STANDARD_ERROR,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        if os.name != "posix":
            raise TreadleError(
                "LV2 plugins, pyo graphs and material transfer run only on Linux and macOS."
            )
        replies, their_replies = os.pipe()
        their_lifeline, lifeline = os.pipe()
        self._replies, self._lifeline = os.fdopen(replies, "rb"), os.fdopen(lifeline, "wb")
        _lifelines.add(self._lifeline)
        program = f"from {__name__} import serve; serve({their_replies}, {their_lifeline})"
        search_path = os.pathsep.join(map(str, sys.path))
        try:
            with tempfile.TemporaryFile() as request:
                pickle.dump((work, arguments), request)
                request.seek(0)
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-u", "-c", program],
                    stdin=request,
                    stdout=output,
                    stderr=output,
                    pass_fds=(their_replies, their_lifeline, *shared_files),
                    env={**os.environ, **(environment or {}), "PYTHONPATH": search_path},
                    start_new_session=True,  # out of reach of the terminal's Ctrl-C
                )
        finally:
            os.close(their_replies)
            os.close(their_lifeline)

    def wait_for_reply(self, within_s: float) -> Any:
        """Waits up to `within_s` for the helper process to reply, and returns the value that it
        sent.

        A TreadleError that was raised in the helper is raised again here.
        """
        watcher = select.poll()
        watcher.register(self._replies, select.POLLIN)
        if not watcher.poll(1000 * within_s):
            raise HelperFailedError(f"did not answer within {within_s:g} s")
        if not (line := self._replies.readline()):
            raise HelperFailedError(self.exit_reason(within_s) or "stopped answering")
        message = json.loads(line)
        if "error" in message:
            raise TreadleError(message["error"])
        return message["value"]

    def exit_reason(self, within_s: float = 0.0) -> str | None:
        """Returns a phrase that says how the process ended, or None if it still runs."""
        try:
            code = self._process.wait(within_s)
        except subprocess.TimeoutExpired:
            return None
        if code >= 0:
            return f"exited with status {code}"
        names = {number.value: number.name for number in signal.Signals}
        return f"was ended by {names.get(-code, f'signal {-code}')}"

    def close(self) -> None:
        """Kills the process and waits for it to end."""
        self._lifeline.close()
        self._process.kill()
        self._process.wait()
        self._replies.close()


def die_with_parent(lifeline: int) -> None:
    """Makes this process and its group die when the parent's end of `lifeline` closes.

    Nothing is ever written to that pipe, so it becomes readable only then.
    """
    import fcntl

    def watch() -> None:
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)

    if sys.platform == "linux":  # the kernel does it, even if a hung plugin holds the GIL
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    threading.Thread(target=watch, daemon=True).start()


def serve(replies: int, lifeline: int) -> None:
    """Runs the work that is pickled on standard input, as the helper's main function."""
    import resource

    def send(message: dict[str, object]) -> None:
        with suppress(BrokenPipeError):
            os.write(replies, json.dumps(message).encode() + b"\n")

    die_with_parent(lifeline)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    work, arguments = pickle.load(sys.stdin.buffer)
    try:
        work(lambda value: send({"value": value}), *arguments)
    except TreadleError as error:
        send({"error": str(error)})
    os._exit(0)
