"""Packs a Python plugin's state, the numbers and arrays of its class and `setup`, into bytes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.native import lib

# The packed state starts with a slot for each field, which holds a number itself, or an array's
# offset and shape as int64. Sizes thus stay out of the compiled code, which serves every rate and
# channel count.
SLOT_ITEM_BYTES = 8
# The gap after each array keeps those of a power-of-two size from competing for cache sets.
ARRAY_GAP_BYTES = 5 * lib.TREADLE_STATE_ALIGNMENT
# NumPy's codes for booleans, integers, and real and complex numbers of single or double precision.
NUMBA_TYPE_CODES = "?bBhHiIlLqQfdFD"


class Field(NamedTuple):
    """A Field describes one number or array in a plugin's state. A number has 0 dimensions."""

    name: str
    dtype: np.dtype[Any]
    dimensions: int
    slot_offset: int


@dataclass(frozen=True)
class Layout:
    """A Layout lists a plugin's state and controls, which is all that compiled code depends on."""

    fields: tuple[Field, ...]
    parameters: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    triggers: tuple[str, ...] = ()
    takes_notes: bool = False


def is_state(value: object) -> bool:
    """Returns whether a value is of a kind that counts as state: a number or a NumPy array."""
    return isinstance(value, int | float | complex | np.number | np.bool_ | np.ndarray)


def _as_array(full_name: str, value: object) -> NDArray[Any]:
    """Returns a value of state as an array in native byte order. Raises unless it is numeric."""
    array = np.asarray(value if is_state(value) else None)
    if array.dtype.char not in NUMBA_TYPE_CODES:
        raise TreadleError(
            f"{full_name} is {value!r:.60}, but state is a number or a NumPy array of numbers. "
            "Use np.array(...), or a local variable if only setup needs it."
        )
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _rounded_up(size_bytes: int, step: int) -> int:
    return -(-size_bytes // step) * step


def pack(title: str, state: Mapping[str, object]) -> tuple[tuple[Field, ...], NDArray[np.uint8]]:
    """Returns the fields of a plugin's state and its starting bytes. `title` is for messages."""
    arrays = {name: _as_array(f"{title}.{name}", value) for name, value in state.items()}
    fields, end = [], 0
    for name, array in arrays.items():
        fields.append(Field(name, array.dtype, array.ndim, end))
        slot_bytes = SLOT_ITEM_BYTES * (1 + array.ndim) if array.ndim else array.itemsize
        end += _rounded_up(slot_bytes, SLOT_ITEM_BYTES)
    pieces = {}
    for field, array in zip(fields, arrays.values(), strict=True):
        pieces[field.slot_offset] = array
        if array.ndim:
            start = _rounded_up(end, lib.TREADLE_STATE_ALIGNMENT)
            pieces[field.slot_offset] = np.array([start, *array.shape], np.int64)
            pieces[start], end = array, start + array.nbytes + ARRAY_GAP_BYTES
    image = np.zeros(end, np.uint8)
    for start, piece in pieces.items():
        image[start : start + piece.nbytes] = piece.ravel().view(np.uint8)
    return tuple(fields), image
