"""Compiles the kernel of LyricFollower with Numba. Importing this module starts Numba.

The kernel is built without Numba's runtime, so code that would allocate does not compile.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, register_jitable

from treadle.engine.native import ffi

OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
COMPILED_FILES = ("compiling.py", "hands.py", "hmm.py", "kernel.py")


def _struct(c_type: str, **formats: str) -> Any:
    """Returns a NumPy dtype that overlays the named fields of a C struct."""
    offsets = [ffi.offsetof(c_type, name) for name in formats]
    layout: Any = {"names": list(formats), "formats": list(formats.values()), "offsets": offsets}
    return np.dtype(layout | {"itemsize": ffi.sizeof(c_type)}, align=True)


EVENT = _struct("treadle_event", offset="i4", kind="u2", index="u2", values="(6,)f4")
PARAMETER = _struct("treadle_parameter", values="p")
SETUP = _struct("treadle_setup", config="p")
BLOCK = _struct(
    "treadle_block",
    first_frame="i8",
    frames="i4",
    event_count="i4",
    parameters="p",
    events="p",
    emitted="p",
    emitted_count="i4",
    emitted_capacity="i4",
)


def _view(typing_context: Any, address: Any, count: Any, item: Any) -> Any:
    """Defines `view(address, count, item)`, which gives compiled code an array over raw memory.

    It does the job of numba.carray, which needs the runtime.
    """
    kind = types.Array(item.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        data = builder.inttoptr(values[0], array.data.type)
        context.populate_array(
            array, data=data, shape=[values[1]], strides=[size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    return kind(types.intp, types.intp, item), generate


view: Any = intrinsic(_view)
_register: Any = register_jitable(**OPTIONS)


def jitable(function: Callable[..., Any]) -> Callable[..., Any]:
    """Lets compiled code call a function, which Python can still call too."""
    _register(function)
    return function


def entry_point(function: Callable[..., Any], signature: Any) -> Any:
    """Compiles a function as a C callback, and caches it on disk if it can.

    Numba's cache watches only the function's own file, but goes by its name, so the name is given a
    digest of all the files.
    """
    sources = b"".join(Path(__file__).with_name(name).read_bytes() for name in COMPILED_FILES)
    function.__qualname__ += "_" + hashlib.blake2b(sources, digest_size=6).hexdigest()
    try:
        return numba.cfunc(signature, cache=True, **OPTIONS)(function)
    except (RuntimeError, OSError):  # there is nowhere to keep the cache
        return numba.cfunc(signature, **OPTIONS)(function)
