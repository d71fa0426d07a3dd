"""Arranges a corpus's units on a 2-D map of two descriptors, for the kernel's nearest-neighbour
search. native/kernels/concatenator/unit_map.h explains the map.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.engine.native import Memory, Samples
from treadle.plugins.concatenator.bass import bass_fractions
from treadle.plugins.concatenator.corpus import CORPUS_RATE_HZ, Units
from treadle.plugins.concatenator.descriptors import DESCRIPTORS

PLACE = np.dtype([("x", np.float32), ("y", np.float32), ("unit", np.int32)])
RESAMPLED_FRAMES = 2**18
# A join costs 1 for this step in loudness, or for an octave in centroid or in bandwidth.
JOIN_STEP_DB = 6


def strip_count(unit_count: int) -> int:
    """Returns the number of vertical strips that divide a 2-D descriptor map of this many units."""
    return max(math.isqrt(unit_count) // 2, 1)


def places_of(units: Units, axes: tuple[str, str]) -> NDArray[Any]:
    """Returns each unit's index and its (x, y) position, from 0 to 1, on a 2-D descriptor map.

    x is the unit's rank by the first descriptor. The map is divided into vertical strips, and y is
    the rank by the second descriptor within the strip. The records are sorted by strip, then by y.
    """
    count, strips = len(units), strip_count(len(units))
    starts = np.arange(strips + 1) * count // strips
    strip = np.repeat(np.arange(strips), np.diff(starts))
    by_x = np.argsort(units.column(axes[0]), kind="stable")
    x_rank = np.lexsort((units.column(axes[1])[by_x], strip))
    places = np.empty(count, PLACE)
    places["unit"] = by_x[x_rank]
    places["x"] = (x_rank + 0.5) / count
    places["y"] = (np.arange(count) - starts[strip] + 0.5) / np.diff(starts)[strip]
    return places


def join_features(units: Units) -> Samples:
    """Returns each unit's loudness, log spectral centroid and log bandwidth, for the join cost.

    They are scaled so that a difference of 1 between consecutive units has a concatenation cost of
    1.
    """
    centroid, spread = (np.log2(np.maximum(units.column(n), 1)) for n in ("centroid", "spread"))
    features = [units.column("loudness") / JOIN_STEP_DB, centroid, spread / 2]
    return np.stack(features, axis=1, dtype=np.float32)


def samples_at(units: Units, rate_hz: float) -> NDArray[np.int16]:
    """Returns all the units' samples end to end, resampled to `rate_hz`.

    The resampler mixes neighbouring units only at their very ends, where the playback window is
    near zero.
    """
    channels = units.samples.shape[2]
    samples = units.samples.reshape(-1, channels)
    if rate_hz == CORPUS_RATE_HZ:
        return samples
    import soxr

    resampler = soxr.ResampleStream(CORPUS_RATE_HZ, rate_hz, channels, "float32")
    result = np.zeros((math.ceil(len(samples) * rate_hz / CORPUS_RATE_HZ) + 1, channels), np.int16)
    done = 0
    for start in range(0, len(samples), RESAMPLED_FRAMES):
        end = start + RESAMPLED_FRAMES
        piece = resampler.resample_chunk(samples[start:end].astype(np.float32), end >= len(samples))
        result[done : done + len(piece)] = np.rint(piece).clip(-32767, 32767)
        done += len(piece)
    return result


def unit_map(
    units: Units, axes: tuple[str, str], rate_hz: float, memory: Memory
) -> dict[str, object]:
    """Returns the fields of the kernel's unit_map for these units, with its arrays in `memory`."""
    places = places_of(units, axes)
    return {
        "count": len(units),
        "strips": strip_count(len(units)),
        "places": memory.array(places, "unit_place *"),
        "x_descriptor": DESCRIPTORS.index(axes[0]),
        "y_descriptor": DESCRIPTORS.index(axes[1]),
        "x_values": memory.array(np.sort(units.column(axes[0])), "float *"),
        "y_values": memory.array(units.column(axes[1])[places["unit"]], "float *"),
        "gains": memory.array(units.gains, "float *"),
        "join_features": memory.array(join_features(units), "float *"),
        "samples": memory.array(samples_at(units, rate_hz), "int16_t *"),
        "channels": units.samples.shape[2],
        "bass_fractions": bass_fractions(units),
    }
