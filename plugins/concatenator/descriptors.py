"""Computes the nine descriptors of units, and finds which of them tell units apart best."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.native import SIMD_PATHS, Memory, Samples, chosen_simd, ffi, lib

DESCRIPTORS = (
    "frequency",
    "energy",
    "periodicity",
    "ac1",
    "loudness",
    "centroid",
    "spread",
    "skewness",
    "kurtosis",
)
# The means of these can lie near zero while they hardly vary, which would inflate their
# coefficients of variation. Salience divides by no less than this.
MIN_MEANS = {"periodicity": 1.0, "ac1": 1.0, "loudness": 20.0, "skewness": 2.0}


def describe(sound: Samples, rate_hz: float, unit_frames: int) -> Samples:
    """Cuts a mono sound into units of `unit_frames`, and returns the audio descriptors of each.

    The result has shape (units, descriptors), with loudness, spectral centroid and the others in
    the order of DESCRIPTORS. A partial unit at the end is dropped.
    """
    memory = Memory()
    state = memory.zeros(lib.describer_bytes(rate_hz))
    describer = lib.describer_prepare(state, rate_hz, SIMD_PATHS.index(chosen_simd()))
    values = np.zeros((len(sound) // unit_frames, len(DESCRIPTORS)), np.float32)
    samples = memory.array(np.asarray(sound, np.float32), "float *")
    lib.describe_units(
        describer, samples, len(sound), unit_frames, ffi.from_buffer("float[]", values)
    )
    return values


def salience(values: Samples) -> NDArray[np.float64]:
    """Returns each descriptor's coefficient of variation, guarded against a mean near zero."""
    floors = [MIN_MEANS.get(name, 1e-12) for name in DESCRIPTORS]
    means = np.maximum(np.abs(values.mean(axis=0, dtype=np.float64)), floors)
    guarded = values.std(axis=0, dtype=np.float64) / means
    # The pitch found in noise is all over the place, and none of that is heard.
    periodicity = values[:, DESCRIPTORS.index("periodicity")].mean()
    guarded[DESCRIPTORS.index("frequency")] *= periodicity
    return np.asarray(guarded)


def most_salient(values: Samples) -> tuple[str, str]:
    """Returns the names of the two descriptors that vary most among these units."""
    first, second = np.argsort(-salience(values), kind="stable")[:2]
    return DESCRIPTORS[first], DESCRIPTORS[second]


def checked_axes(axes: str | Sequence[str] | None, owner: str) -> tuple[str, str] | None:
    """Returns two different descriptors' names, or None for None, and refuses anything else.

    They may be given as a pair, or in one string with a comma between them.
    """
    if axes is None:
        return None
    names = [name.strip().lower() for name in axes.split(",")] if isinstance(axes, str) else axes
    if not isinstance(names, Sequence) or len(names) != 2 or names[0] == names[1]:
        raise TreadleError(
            f"{owner} takes two different descriptors, such as 'centroid,loudness', not {axes!r}."
        )
    for name in names:
        if name not in DESCRIPTORS:
            raise unknown_name("descriptor", name, DESCRIPTORS, owner)
    return names[0], names[1]
