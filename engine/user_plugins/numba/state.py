"""The state of a Python plugin: what its class and its `setup` declare, packed into bytes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.native import lib

# Each field has a slot of int64 at the start: a number itself, or an array's offset and shape.
# Sizes thus stay out of the compiled code, which serves every rate and channel count.
SLOT_ITEM_BYTES = 8
# Keeps arrays of a power-of-two size from competing for the same cache sets.
ARRAY_GAP_BYTES = 5 * lib.TREADLE_STATE_ALIGNMENT
# Booleans, integers, and real and complex numbers in single and double precision.
NUMBA_TYPE_CODES = "?bBhHiIlLqQfdFD"


class Field(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    dimensions: int
    slot_offset: int


@dataclass(frozen=True)
class Layout:
    """All that compiled code depends on."""

    fields: tuple[Field, ...]
    parameters: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    triggers: tuple[str, ...] = ()
    takes_notes: bool = False


def is_state(value: object) -> bool:
    return isinstance(value, int | float | complex | np.number | np.bool_ | np.ndarray)


def _as_array(full_name: str, value: object) -> NDArray[Any]:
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
