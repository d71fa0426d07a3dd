"""Everyday array operations that need no memory, but take some in Numba's own versions."""

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload, overload_method


def assign(target: Any, source: Any) -> None:
    """`target[:] = source`, with no temporary even if the two overlap."""
    _copy(target, source)


def _copy(target: Any, source: Any) -> None:
    raise NotImplementedError("only for compiled code")


def _copy_samples(target: Any, source: Any) -> None:
    count, to, start = len(target), target.ctypes.data, source.ctypes.data
    if len(source) == 1:
        target[:] = source[0]
    elif len(source) != count:
        raise ValueError("the two sides of the assignment differ in length")
    elif target.strides[0] != source.strides[0] and _overlap(target, source):
        raise ValueError("the two sides of the assignment overlap, with different steps")
    elif (to > start) == (target.strides[0] > 0):
        for i in range(count - 1, -1, -1):
            target[i] = source[i]
    else:
        for i in range(count):
            target[i] = source[i]


def _copy_rows(target: Any, source: Any) -> None:
    count = len(target)
    if len(source) != count and len(source) != 1:
        raise ValueError("the two sides of the assignment differ in shape")
    backwards = (target.ctypes.data > source.ctypes.data) == (target.strides[0] > 0)
    for step in range(count):
        row = count - 1 - step if backwards else step
        _copy(target[row], source[min(row, len(source) - 1)])


def _copy_to_each_row(target: Any, source: Any) -> None:
    for row in range(len(target)):
        _copy(target[row], source)


def _overlap(first: Any, second: Any) -> bool:
    """Whether the spans of two one-dimensional arrays meet."""
    apart = np.int64(second.ctypes.data) - np.int64(first.ctypes.data)
    first_span = (len(first) - 1) * first.strides[0]
    second_span = (len(second) - 1) * second.strides[0]
    low, high = apart + min(second_span, 0), apart + max(second_span, 0)
    return bool(low <= max(first_span, 0) and high >= min(first_span, 0))


def _copy_for(target: Any, source: Any) -> Any:
    if target.ndim > source.ndim:
        return _copy_to_each_row
    if target.ndim == source.ndim:
        return _copy_samples if target.ndim == 1 else _copy_rows
    return None


def _largest(array: Any) -> Any:
    return array.flat[array.argmax()]


def _smallest(array: Any) -> Any:
    return array.flat[array.argmin()]


# By the name that a user writes: NumPy's functions, and the methods of an array.
FUNCTIONS = {"max": _largest, "amax": _largest, "min": _smallest, "amin": _smallest}
METHODS = {"max": "real_time_max", "min": "real_time_min"}

overload_method(types.Array, METHODS["max"], strict=False)(lambda array: _largest)
overload_method(types.Array, METHODS["min"], strict=False)(lambda array: _smallest)
overload(_copy, strict=False)(_copy_for)
overload(_overlap, strict=False)(lambda first, second: _overlap)
