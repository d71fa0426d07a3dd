"""Types and array tools that the mesh modules share."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

Reals = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def runs(starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """Every number of every range, and beside it the range that it belongs to."""
    lengths = np.maximum(stops - starts, 0)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return np.arange(len(owners)) + (starts + lengths - np.cumsum(lengths))[owners], owners


def components(count: int, first: Indices, second: Indices) -> Indices:
    """A label for each of `count` things, the same for those that a chain of pairs joins."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def renumbered(numbers: Indices) -> tuple[Indices, Indices]:
    """The numbers that occur, and each one's place among them."""
    used, places = np.unique(numbers, return_inverse=True)
    return used, places.reshape(numbers.shape)


def one_thread(work: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """NumPy and SciPy each bring a pool of spinning threads. On matrices this small the pools fight
    each other and the audio thread, and gain nothing."""

    @wraps(work)
    def limited(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        with threadpool_limits(1, "blas"):
            return work(*arguments, **options)

    return limited
