"""The plugin ABI as Numba sees it. Importing this module starts Numba, which takes a while."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from treadle.engine.native import Memory, ffi, lib
from treadle.engine.node import Kernel


def record_of(c_type: str) -> np.dtype[np.void]:
    """A C struct of integers and pointers, with the offsets that the compiler gave it."""
    fields = ffi.typeof(c_type).fields
    return np.dtype(
        {
            "names": [name for name, _ in fields],
            "formats": [f"i{ffi.sizeof(field.type)}" for _, field in fields],
            "offsets": [field.offset for _, field in fields],
            "itemsize": ffi.sizeof(c_type),
            "aligned": True,
        }
    )


BLOCK = record_of("treadle_block")
PARAMETER_BYTES: int = ffi.sizeof("treadle_parameter")
POINTER_BYTES: int = ffi.sizeof("void *")


def _floats_behind(typing_context: Any, address: Any, length: Any) -> Any:
    """The array that starts where the pointer stored at `address` points."""
    array_type = numba.float32[::1]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        float_pointer = context.get_value_type(numba.types.CPointer(numba.float32))
        array = context.make_array(array_type)(context, builder)
        item_bytes = context.get_constant(numba.intp, 4)
        context.populate_array(
            array,
            data=builder.load(builder.inttoptr(arguments[0], float_pointer.as_pointer())),
            shape=[arguments[1]],
            strides=[item_bytes],
            itemsize=item_bytes,
            meminfo=None,
        )
        return array._getvalue()

    return array_type(numba.intp, numba.intp), generate


_samples_behind = intrinsic(_floats_behind)
_inlined: Callable[[Callable[..., Any]], Any] = numba.njit(error_model="numpy", inline="always")


@_inlined
def input_samples(block: Any, channel: int) -> Any:
    return _samples_behind(block.inputs + POINTER_BYTES * channel, block.frames)


@_inlined
def output_samples(block: Any, channel: int) -> Any:
    return _samples_behind(block.outputs + POINTER_BYTES * channel, block.frames)


@_inlined
def parameter_values(block: Any, index: int) -> Any:
    return _samples_behind(block.parameters + PARAMETER_BYTES * index, block.frames)


def compile_process(process: Callable[[Any, Any], None], state_type: np.dtype[np.void]) -> Any:
    """Compiles `process(state, block)`. Without Numba's runtime, code that allocates fails here."""
    signature = numba.void(numba.from_dtype(state_type), numba.from_dtype(BLOCK))
    options = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "_nrt": False}
    return numba.cfunc(signature, **options)(process)


def numba_kernel(
    compiled: Any, state: NDArray[np.void], parameter_names: Sequence[str], memory: Memory
) -> Kernel:
    """A kernel that starts from a copy of `state`, an array of one record."""
    start = state.tobytes()

    def prepare(target: Any, setup: Any) -> None:
        ffi.memmove(target, start, len(start))

    plugin = {
        "abi_version": lib.TREADLE_ABI_VERSION,
        "parameter_names": memory.new("char[]", ",".join(parameter_names).encode()),
        "state_bytes": memory.keep(ffi.callback("size_t(treadle_setup *)", lambda _: len(start))),
        "prepare": memory.keep(ffi.callback("void(void *, treadle_setup *)", prepare)),
        "process": ffi.cast("void(*)(void *, treadle_block *)", memory.keep(compiled).address),
    }
    return Kernel(memory.new("treadle_plugin *", plugin))
