import copy
import importlib.util
import os
import socket
import tempfile
import weakref
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.native import Memory, lib
from treadle.engine.node import Context, Kernel
from treadle.engine.parameter import Parameter
from treadle.engine.signal import Signal, Source, as_signal
from treadle.plugins.hosting.helper import Helper, HelperFailedError
from treadle.plugins.hosting.hosted_node import RESERVED_NAMES, HostedNode, with_parameters
from treadle.plugins.hosting.pyo_child import INSTALL_HINT, run_graph
from treadle.plugins.hosting.pyo_link import Link
from treadle.plugins.hosting.pyo_packing import packed

# pyo's block, and the period offline: what pyo does once a block then sounds the same everywhere.
BLOCK_FRAMES = 64
TIME_LIMIT_S = 60.0
LARGEST_NUMBER = 1e30


class Pyo(HostedNode):
    """A pyo graph, run in a process of its own and two periods late.

    `build` is called there with `source` as a pyo object, if there is one, and with each parameter
    as a pyo signal by keyword. It returns the pyo object to hear. `parameters` gives each name its
    (default, minimum, maximum). A render goes on for `tail_s` after its input.
    """

    def __init__(
        self,
        build: Callable[..., object],
        source: Source | None = None,
        *,
        channels: int = 2,
        parameters: Mapping[str, tuple[float, float, float] | Parameter] | None = None,
        tail_s: float = 2.0,
        name: str | None = None,
        **values: float | Signal,
    ) -> None:
        for module in ("pyo", "cloudpickle"):
            if not importlib.util.find_spec(module):
                raise TreadleError(f"Pyo needs {module}: {INSTALL_HINT}")
        inputs = [] if source is None else as_signal(source, "Pyo").channels
        if not isinstance(parameters, Mapping | None):
            raise TreadleError('Pyo takes parameters such as {"cutoff_hz": (800, 50, 5000)}.')
        self._declare({key: declared(key, row) for key, row in (parameters or {}).items()}, tail_s)
        self._pickled_build, self._path = packed(build, bool(inputs), list(self.controls))
        channels = checked_integer("channels", channels, 1, 64)
        super().__init__(inputs, channels=channels, name=name, parameters=values)

    def kernel_in(self, context: Context) -> Kernel:
        period_frames = max(context.period_frames, 16) if context.live else BLOCK_FRAMES
        link = Link(
            rate_hz=context.rate_hz,
            live=context.live,
            input_count=len(self.inputs),
            parameter_names=tuple(self.controls),
            output_count=self.output_count,
            block_frames=min(BLOCK_FRAMES, 1 << period_frames.bit_length() - 1),
            latency_frames=2 * period_frames,
        )
        process = PyoProcess(link, self._pickled_build, self._path, context.name, context.say)
        return Kernel(
            with_parameters(lib.treadle_bridge, self.controls, context.memory),
            context.memory.keep(process).end,
            latency_frames=link.latency_frames,
            upkeep=process.watch,
            close=weakref.finalize(context.memory, process.close),
        )


class PyoProcess:
    def __init__(
        self, link: Link, pickled_build: bytes, path: Path, name: str, say: Callable[[str], None]
    ) -> None:
        self._name, self._say, self._memory, self._ended = name, say, Memory(), False
        self._doorbell, theirs = socket.socketpair()
        with theirs, shared_file(link.size_bytes) as file:
            self.end: Any = link.open_end(file.fileno(), self._doorbell.fileno(), self._memory)
            self.end.patience_ms = round(1000 * TIME_LIMIT_S)
            files = (file.fileno(), theirs.fileno())
            self._helper = Helper(run_graph, link, *files, pickled_build, path, shared_files=files)
        try:
            self._helper.answer(TIME_LIMIT_S)
        except BaseException as failure:
            self._ended = True
            self.close()
            if isinstance(failure, HelperFailedError):
                raise TreadleError(
                    f"{path}: the pyo process of node {name!r} {failure} while building its "
                    "graph. The function must only make pyo objects and return one."
                ) from None
            raise

    def watch(self) -> None:
        if self._ended:
            return
        fate = self._helper.fate(1.0 if self.end.gave_up else 0.0)
        if fate or self.end.gave_up:
            self._ended = True
            fate = fate or f"hung for {TIME_LIMIT_S:g} s"
            self._say(f"Node {self._name!r} is silent: its pyo process {fate}.")
        elif self.end.was_late and self._is_keeping_up():
            self._say(
                f"Node {self._name!r} had gaps, because its pyo process was late. "
                "Use a longer period or a lighter graph, and allow real-time priority."
            )
        elif self._frames_behind() > self.end.ring_frames // 4:
            self._say(f"Node {self._name!r} is silent while its pyo process is stuck or too slow.")

    def close(self) -> None:
        if self.end.gave_up:
            self.watch()
        self._ended = self.end.gave_up = True
        self._helper.close()
        self._doorbell.close()

    def _frames_behind(self) -> int:
        return int(self.end.counters.sent_frames - self.end.counters.returned_frames)

    def _is_keeping_up(self) -> bool:
        return self._frames_behind() <= int(self.end.latency_frames)


def shared_file(size_bytes: int) -> IO[bytes]:
    """It has no name, so nothing is left behind. On Linux no disk can delay a write to it."""
    if hasattr(os, "memfd_create"):
        file: IO[bytes] = os.fdopen(os.memfd_create("treadle-pyo"), "r+b")
    else:
        file = tempfile.TemporaryFile()  # noqa: SIM115
    file.truncate(size_bytes)
    return file


def declared(name: str, row: tuple[float, float, float] | Parameter) -> Parameter:
    if not (isinstance(name, str) and name.isidentifier() and name.islower()):
        raise TreadleError(f"{name!r} cannot name a parameter: use a-z, digits and underscores.")
    if name in RESERVED_NAMES or name.startswith("_"):
        raise TreadleError(f"{name!r} cannot name a parameter, as nodes use it: choose another.")
    if isinstance(row, Parameter):
        return copy.copy(row)
    if not isinstance(row, tuple | list) or len(row) != 3:
        raise TreadleError(f"declare {name} as (default, minimum, maximum), not {row!r}.")
    low = checked_number(f"the minimum of {name}", row[1], -LARGEST_NUMBER, LARGEST_NUMBER)
    high = checked_number(f"the maximum of {name}", row[2], low, LARGEST_NUMBER)
    return Parameter(checked_number(f"the default of {name}", row[0], low, high), low, high, "")
