"""Holds the types and array tools that the modules for meshes and finite elements share."""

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
    """Concatenates the integer ranges from each of `starts` up to the matching entry of `stops`.
    Returns the integers, and for each the index of the range that it came from.
    """
    lengths = np.maximum(stops - starts, 0)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return np.arange(len(owners)) + (starts + lengths - np.cumsum(lengths))[owners], owners


def components(count: int, first: Indices, second: Indices) -> Indices:
    """Labels the connected components of `count` vertices, with edges from `first` to `second`."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


def renumbered(numbers: Indices) -> tuple[Indices, Indices]:
    """Returns the distinct numbers in order, and the index of each original number among them."""
    used, places = np.unique(numbers, return_inverse=True)
    return used, places.reshape(numbers.shape)


def one_thread(work: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Decorates a function so that its linear algebra runs on one thread.

    NumPy and SciPy each bring a pool of spinning threads. On matrices this small the pools fight
    each other and the audio thread, and gain nothing.
    """

    @wraps(work)
    def limited(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        with threadpool_limits(1, "blas"):
            return work(*arguments, **options)

    return limited
