"""Loads plugins from shared libraries that were built against treadle_plugin.h."""

import ctypes
import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Kernel
from treadle.engine.graph.parameter import Parameter, Trigger
from treadle.engine.native import Memory, ffi, lib
from treadle.engine.runtime.compiled_graph import kernel_order
from treadle.engine.user_plugins.declaration import (
    Ports,
    UserNode,
    members_of,
    node_class,
    timing_of,
)


def include_dir() -> Path:
    """Returns the folder that holds treadle_plugin.h, for a compiler's -I."""
    return Path(__file__).parents[2] / "include"


class CNode(UserNode):
    """A CNode plays a `treadle_plugin` from a user's shared library."""

    _plugin: ClassVar[Any]
    _timing: ClassVar[tuple[float, int]]

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Returns the library's plugin as a kernel, with the latency that the class declares."""
        return Kernel(self._plugin, latency_frames=self._timing[1])

    def tail_s(self) -> float:
        """Returns how long the node sounds after its input ends, as the class declares."""
        return self._timing[0]


def load_plugin(path: Path, symbol: str) -> Any:
    """Loads a library, checks its `treadle_plugin` named `symbol`, and returns a pointer to that.

    The pointer stays valid, since ctypes never unloads a library.
    """
    if not path.is_file():
        files = [f"-I{include_dir()}", str(path.with_suffix(".c")), "-o", str(path)]
        raise TreadleError(
            f"there is no library {path}. Build it: cc -O2 -shared -fPIC {shlex.join(files)} -lm"
        )
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        raise TreadleError(
            f"{path} does not load ({error}). Build it for this machine, with -shared -fPIC."
        ) from None
    try:
        address = ctypes.addressof(ctypes.c_char.in_dll(library, symbol))
    except ValueError:
        raise TreadleError(
            f"{path} has no symbol {symbol!r}: define `const treadle_plugin {symbol}`, "
            'without `static`, and in C++ as extern "C".'
        ) from None
    found = ffi.cast("treadle_plugin *", address)
    if not 1 <= found.abi_version <= lib.TREADLE_ABI_VERSION:
        raise TreadleError(
            f"{symbol!r} in {path} has plugin ABI {found.abi_version}, and this Treadle knows 1 to "
            f"{lib.TREADLE_ABI_VERSION}. It must be a treadle_plugin that starts with "
            "TREADLE_ABI_VERSION; if it is, upgrade Treadle."
        )
    if not found.process:
        raise TreadleError(f"{symbol!r} in {path} has no process function: set its `.process`.")
    if (found.prepare or found.reset) and not found.state_bytes:
        raise TreadleError(f"{symbol!r} in {path} has no state to work on: set its `.state_bytes`.")
    return found


def _compare_controls(made: type[CNode]) -> None:
    """Raises unless the class declares the same parameters and triggers as its C plugin.

    This is checked at once, so that a mismatch is reported where the class is declared.
    """
    unconnected, plugin = object.__new__(made), made._plugin
    for kind, field in ((Parameter, "parameter_names"), (Trigger, "trigger_names")):
        try:
            kernel_order(unconnected, getattr(plugin, field), kind)
        except TreadleError as error:
            raise TreadleError(
                f"{error} Make the class agree with `.{field}` in the C, and build that again."
            ) from None


def c_plugin(
    library: str | os.PathLike[str],
    symbol: str,
    *,
    inputs: int | None = None,
    outputs: int | None = None,
    notes: bool = False,
) -> Callable[[type], type[Any]]:
    """Returns a class decorator that makes a plugin of the `treadle_plugin` named `symbol`.

    The class lists the controls. A relative `library` is found beside the file that defines the
    class. The other arguments are those of `plugin`.
    """
    ports = Ports(inputs, outputs, notes)

    def decorate(declared: type) -> type[Any]:
        made = node_class(declared, CNode, ports)
        members = members_of(declared)
        if "setup" in members or "process" in members:
            raise TreadleError(f"{declared.__name__} runs C, so remove its setup and process.")
        defining_file = getattr(sys.modules.get(declared.__module__), "__file__", None)
        folder = Path(defining_file).parent if defining_file else Path()
        made._plugin = load_plugin((folder / library).absolute(), symbol)
        made._timing = timing_of(declared.__name__, members)
        _compare_controls(made)
        return made

    return decorate
