"""Checks the arrays that an asset is made of."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from treadle.engine.errors import TreadleError


def finite_array(
    name: str,
    values: ArrayLike,
    shape: tuple[int | None, ...] | None = None,
    dtype: DTypeLike = np.float32,
) -> NDArray[Any]:
    """Returns the values as a read-only array, checked to be finite in single precision.

    The array is a copy, and errors call it `name`. None in `shape` allows any length.
    """
    try:
        with np.errstate(over="ignore"):
            array = np.array(values, dtype, order="C")
    except (TypeError, ValueError):
        raise TreadleError(f"{name} must be an array of numbers.") from None
    if shape is not None and not _fits(array.shape, shape):
        wanted = " by ".join("any" if length is None else str(length) for length in shape)
        raise TreadleError(f"{name} must have the shape {wanted}, not {array.shape}.")
    if not (np.abs(array) <= np.finfo(np.float32).max).all():
        raise TreadleError(f"{name} must be finite, with no NaN or infinity.")
    array.flags.writeable = False
    return array


def _fits(shape: tuple[int, ...], wanted: tuple[int | None, ...]) -> bool:
    """Returns whether a shape is the wanted one, in which None stands for any length."""
    pairs = zip(shape, wanted, strict=False)
    return len(shape) == len(wanted) and all(each in (None, length) for length, each in pairs)
