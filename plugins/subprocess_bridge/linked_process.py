"""Starts, watches and ends a helper process that makes a node's sound."""

import os
import socket
import tempfile
import weakref
from collections.abc import Callable
from typing import IO, Any, NamedTuple

from treadle.engine.graph.node import Context, Kernel
from treadle.engine.native import Memory, lib
from treadle.plugins.subprocess_bridge.helper import Helper
from treadle.plugins.subprocess_bridge.kernel_copy import with_parameters
from treadle.plugins.subprocess_bridge.link import Link

TIME_LIMIT_S = 60.0
# A pool of threads would spin between blocks, and hold up a process of real-time priority.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")


class Wording(NamedTuple):
    """Holds the phrases for log messages about a helper process: its name, and the advice to give
    when it falls behind.
    """

    process: str
    remedy: str


def linked_kernel(
    context: Context,
    link: Link,
    work: Callable[..., None],
    *arguments: object,
    wording: Wording,
    own_latency_frames: int = 0,
) -> Kernel:
    """Starts a helper process, and returns the kernel that exchanges audio with it.

    The helper runs `work(reply, link, file, doorbell, *arguments)`, and this waits until that
    replies.
    """
    process = LinkedProcess(context, link, work, arguments, wording)
    return Kernel(
        with_parameters(lib.treadle_bridge, link.parameter_names, context.memory),
        context.memory.keep(process).end,
        latency_frames=link.latency_frames + own_latency_frames,
        upkeep=process.watch,
        close=weakref.finalize(context.memory, process.close),
    )


class LinkedProcess:
    """Owns a helper process, and the shared memory through which it trades audio with a node."""

    def __init__(
        self,
        context: Context,
        link: Link,
        work: Callable[..., None],
        arguments: tuple[object, ...],
        wording: Wording,
    ) -> None:
        self._name, self._log, self._wording = context.name, context.log, wording
        self._memory, self._ended = Memory(), False
        self._doorbell, theirs = socket.socketpair()
        with theirs, shared_file(link.size_bytes) as file:
            self.end: Any = link.open_end(file.fileno(), self._doorbell.fileno(), self._memory)
            self.end.timeout_ms = round(1000 * TIME_LIMIT_S)
            files = (file.fileno(), theirs.fileno())
            self._helper = Helper(
                work, link, *files, *arguments, shared_files=files, environment=ONE_THREAD
            )
        try:
            self._helper.wait_for_reply(TIME_LIMIT_S)
        except BaseException:
            self._ended = True
            self.close()
            raise

    def watch(self) -> None:
        """Logs a message if the helper has died, hung or fallen behind."""
        if self._ended:
            return
        exit_reason = self._helper.exit_reason(1.0 if self.end.timed_out else 0.0)
        if exit_reason or self.end.timed_out:
            self._ended = True
            exit_reason = exit_reason or f"hung for {TIME_LIMIT_S:g} s"
            self._log(f"Node {self._name!r} is silent: its {self._wording.process} {exit_reason}.")
        elif self.end.was_late and self._is_keeping_up():
            self._log(
                f"Node {self._name!r} had gaps, because its {self._wording.process} was late. "
                f"{self._wording.remedy}, and allow real-time priority."
            )
        elif self._frames_behind() > self.end.ring_frames // 4:
            self._log(
                f"Node {self._name!r} is silent while its {self._wording.process} is stuck or "
                "too slow."
            )

    def close(self) -> None:
        """Ends the helper process. If it had hung, that is logged first."""
        if self.end.timed_out:
            self.watch()
        self._ended = self.end.timed_out = True
        self._helper.close()
        self._doorbell.close()

    def _frames_behind(self) -> int:
        return int(self.end.counters.sent_frames - self.end.counters.returned_frames)

    def _is_keeping_up(self) -> bool:
        return self._frames_behind() <= int(self.end.latency_frames)


def shared_file(size_bytes: int) -> IO[bytes]:
    """Returns a file of this size for two processes to map.

    It has no name, so nothing is left behind. On Linux no disk can delay a write to it.
    """
    if hasattr(os, "memfd_create"):
        file: IO[bytes] = os.fdopen(os.memfd_create("treadle-link"), "r+b")
    else:
        file = tempfile.TemporaryFile()  # noqa: SIM115
    file.truncate(size_bytes)
    return file
