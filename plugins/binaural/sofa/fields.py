"""Reads text attributes and numeric datasets from an open HDF5 file, and checks each dataset's size
before loading it.
"""

import math
from typing import Any

import numpy as np

from treadle.engine.files.binary import is_bomb
from treadle.plugins.binaural.sphere import Floats

MAX_VALUES = 2**27
MAX_MEASUREMENTS = 200_000


class Unusable(Exception):
    """Reports what is wrong inside a SOFA file. The reader adds the file's name."""


def text(holder: Any, name: str) -> str:
    """Returns an attribute of an HDF5 file or dataset as text, or "" if it holds none."""
    value = holder.attrs.get(name, "")
    if isinstance(value, np.ndarray):
        value = value.flat[0] if value.size else ""
    if isinstance(value, str):
        value = value.encode("utf-8", "surrogateescape")
    if not isinstance(value, bytes):
        return ""
    try:
        return value.decode("utf-8").strip()
    except UnicodeDecodeError:
        return value.decode("cp1252", "replace").strip()


def refuse_too_many(what: str, count: int) -> None:
    """Raises Unusable if `count` values would take too much memory."""
    if count > MAX_VALUES:
        raise Unusable(f"{what} is too large, at {count:,} values")


def numbers(file: Any, name: str) -> Floats:
    """Returns a dataset as finite floats, or raises Unusable if it is missing, huge or damaged."""
    if name not in file or not file[name].size:
        raise Unusable(f"it has no {name}")
    stored = file[name]
    if stored.dtype.kind not in "fiu" or stored.external or stored.is_virtual:
        raise Unusable(f"{name} does not hold its own numbers")
    # A chunk is unpacked whole, and may be larger than its dataset.
    refuse_too_many(name, count := max(stored.size, math.prod(stored.chunks or ())))
    if is_bomb(stored.id.get_storage_size(), count * stored.dtype.itemsize):
        raise Unusable(f"{name} claims {count:,} values, far more than are stored")
    values = np.asarray(stored[()], float)
    # netCDF fills what was never written with 9.97e36.
    if not (np.abs(values) < 1e36).all():
        raise Unusable(f"{name} has values that are missing, NaN or infinite")
    return values


def pairs(file: Any, name: str) -> Floats:
    """Returns a dataset that holds a row for each ear, as (directions, 2, samples)."""
    values = numbers(file, name)
    if values.ndim == 4 and 1 in values.shape[2:]:  # one emitter
        values = values.reshape(*values.shape[:2], -1)
    if values.ndim != 3 or values.shape[1] != 2:
        raise Unusable(f"{name} is of shape {values.shape}, not (directions, 2 ears, samples)")
    if len(values) > MAX_MEASUREMENTS:
        raise Unusable(f"it has over {MAX_MEASUREMENTS:,} measurements")
    return values
