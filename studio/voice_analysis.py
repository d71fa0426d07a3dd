"""Turns the recording of one mora into shapes of the vocal tract, with the WORLD vocoder."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.plugins.morae import consonant_of
from treadle.plugins.singer.voice import (
    BANDS_HZ,
    FLOOR_DB,
    SHAPE_S,
    STEP_DB,
    TOP_HZ,
    Articulation,
)

Values = NDArray[np.float64]
RATE_HZ = round(2 * TOP_HZ)
BAND_WIDTHS_HZ = np.gradient(BANDS_HZ)
VOICELESS = {"k", "ky", "s", "sh", "t", "ty", "ts", "ch", "h", "hy", "f", "p", "py"}
STOPS = {"k", "ky", "t", "ty", "ts", "ch", "p", "py"}
# Times in shapes of SHAPE_S.
LONGEST_CONSONANT = 20
CLOSURE = 5
TRANSITION = 24
# Powers beside the held vowel's.
AUDIBLE_DB = -28.0
VOWEL_DB = -9.0
# A fainter consonant is raised to this.
FAINTEST_CONSONANT_DB = -20.0


class UnusableTakeError(Exception):
    """Says what is wrong with one recording."""


@dataclass(frozen=True)
class Take:
    """A recorded mora, with the times of its consonant, its vowel and the vowel's steady part."""

    samples: Values
    rate_hz: float
    start_s: float
    vowel_s: float
    steady_s: tuple[float, float]


def japanese_module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise TreadleError(
            f"building a voice needs {name}: pip install 'treadle[japanese]'."
        ) from None


def spectra(take: Take, voiceless: bool) -> Values:
    """Power per hertz, as shapes by (voiced, noise) by bands."""
    world = japanese_module("pyworld")
    samples = np.ascontiguousarray(soxr.resample(take.samples, take.rate_hz, RATE_HZ))
    pitch_hz, times_s = world.dio(samples, RATE_HZ, f0_ceil=1100, frame_period=1000 * SHAPE_S)
    pitch_hz = world.stonemask(samples, pitch_hz, times_s, RATE_HZ)
    found = (pitch_hz > 0) & (times_s >= take.vowel_s)
    if not found.any():
        raise UnusableTakeError("has no pitched vowel there")
    pitch_hz = np.interp(times_s, times_s[found], pitch_hz[found])
    unvoiced = (times_s < take.vowel_s) & voiceless
    pitch_hz[unvoiced] = 0
    power = world.cheaptrick(samples, pitch_hz, times_s, RATE_HZ)
    noisy = np.clip(world.d4c(samples, pitch_hz, times_s, RATE_HZ, threshold=0) ** 2, 1e-6, 0.999)
    noisy[unvoiced] = 0.9999
    bins_hz = np.linspace(0, TOP_HZ, power.shape[1])
    spans_hz = np.maximum(BAND_WIDTHS_HZ, bins_hz[1])
    weights = np.maximum(1 - np.abs(bins_hz[:, None] - BANDS_HZ) / spans_hz, 0)
    parts = np.stack([power * (1 - noisy), power * noisy], axis=1)
    return np.asarray(parts @ (weights / weights.sum(axis=0)) + 1e-30)


def power_db(shapes: Values) -> Values:
    return np.asarray(10 * np.log10(shapes.sum(axis=-2) @ BAND_WIDTHS_HZ))


def articulation(mora: str, take: Take) -> Articulation:
    consonant = consonant_of(mora)
    shapes = spectra(take, consonant in VOICELESS)
    start, vowel, first, last = (
        min(round(time_s / SHAPE_S), len(shapes) - 1)
        for time_s in (take.start_s, take.vowel_s, *take.steady_s)
    )
    held = np.exp(np.log(shapes[first : last + 1]).mean(axis=0))
    scale = 10 ** (-power_db(held) / 10)
    shapes, held = shapes * scale, held * scale
    if not consonant:
        return Articulation(stored(held[None]), 0, 0)
    lead, audible = consonant_shapes(
        shapes[max(start, vowel - LONGEST_CONSONANT) : vowel], consonant
    )
    moving = shapes[vowel : vowel + TRANSITION]
    # However slowly the singer swelled, a key must bring its vowel at once.
    levels_db = power_db(moving)
    wanted_db = np.clip(levels_db, np.linspace(VOWEL_DB, 0, len(moving)), 2)
    moving = moving * 10 ** ((wanted_db - levels_db) / 10)[:, None, None]
    share = np.clip(np.linspace(-1, 1, len(moving)), 0, 1)[:, None, None]
    settled = moving ** (1 - share) * held**share
    return Articulation(stored(np.concatenate([lead, settled, held[None]])), audible, len(lead))


def consonant_shapes(shapes: Values, consonant: str) -> tuple[Values, int]:
    """From where it is first heard, after a closure if it is a stop, and where that ends."""
    if not len(shapes):
        return shapes, 0
    shapes = shapes * 10 ** (max(FAINTEST_CONSONANT_DB - power_db(shapes).max(), 0) / 10)
    levels_db = power_db(shapes)
    closed = int(levels_db[: max(len(shapes) - 2, 1)].argmin()) if consonant in STOPS else 0
    loud = np.flatnonzero(levels_db[closed:] > AUDIBLE_DB)
    heard = shapes[closed + loud[0] :] if len(loud) else shapes[-1:]
    if consonant not in STOPS:
        return heard, 0
    return np.concatenate([np.repeat(heard[:1] * 1e-4, CLOSURE, axis=0), heard]), CLOSURE


def stored(shapes: Values) -> NDArray[np.uint8]:
    steps = np.round((10 * np.log10(shapes) - FLOOR_DB) / STEP_DB)
    return np.asarray(np.clip(steps, 0, 255), np.uint8)
