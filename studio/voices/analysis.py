"""Turns the recording of one mora into shapes of the vocal tract, with the WORLD vocoder."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.plugins.shared.morae import consonant_of
from treadle.plugins.singer.voice import (
    BANDS_HZ,
    FLOOR_DB,
    SHAPE_S,
    STEP_DB,
    TOP_HZ,
    VOICELESS,
    Articulation,
)

Values = NDArray[np.float64]
RATE_HZ = round(2 * TOP_HZ)
BAND_WIDTHS_HZ = np.gradient(BANDS_HZ)
STOPS = {"k", "ky", "t", "ty", "p", "py"}
AFFRICATES = {"ts", "ch"}
VOICED_STOPS = {"g", "gy", "d", "dy", "b", "by"}
TAPS = {"r", "ry"}
SONORANTS = {"m", "my", "n", "ny", "r", "ry", "y", "w"}
# Times in shapes of SHAPE_S.
MAX_CONSONANT = 20
SONORANT = 18
TRANSITION = 24
SWELL = 4
# The shares of a consonant for which the mouth is shut.
CLOSURES = {
    **dict.fromkeys(STOPS, 0.68),
    **dict.fromkeys(AFFRICATES, 0.45),
    **dict.fromkeys(VOICED_STOPS, 0.62),
    **dict.fromkeys(TAPS, 0.25),
}
# Powers beside the held vowel's.
AUDIBLE_DB = -30.0
VOWEL_DB = -4.0
VOICE_BAR_DB = -12.0
# A consonant's loudest moment is brought within these.
VOICELESS_DB = (-9.0, -5.0)
HISS_DB = (-4.0, -1.0)
VOICED_DB = (-10.0, -2.0)
HISSES = {"s", "sh", "ts", "ch"}
# Below this, a voiceless consonant holds only the room's hum and the vowel before.
RUMBLE_HZ = 300.0
VOICE_BAR_HZ = 300.0
MAX_FORMANT_HZ = 4000.0
MAX_PITCH_HZ = 1100


class UnusableTakeError(Exception):
    """Says what is wrong with one recording, or with the line that marks it."""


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
    pitch_hz, times_s = world.dio(
        samples, RATE_HZ, f0_ceil=MAX_PITCH_HZ, frame_period=1000 * SHAPE_S
    )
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
    if consonant in SONORANTS:
        vowel = start + opening(shapes[start : vowel + SWELL], held)
        start = max(start, vowel - SONORANT)
    lead = consonant_shapes(shapes[min(start, max(vowel - 1, 0)) : max(vowel, 1)], consonant)
    closure = closure_shapes(lead, held, consonant)
    moving = vowel_shapes(shapes[vowel : vowel + TRANSITION], held)
    parts = [closure, lead, moving, held[None]]
    return Articulation(stored(np.concatenate(parts)), len(closure), len(closure) + len(lead))


def opening(shapes: Values, held: Values) -> int:
    """Where a sonorant is half way to its vowel, which banks mark only loosely."""
    formants = (BANDS_HZ > VOICE_BAR_HZ) & (BANDS_HZ < MAX_FORMANT_HZ)
    distances = np.abs(np.log(shapes.sum(axis=1) / held.sum(axis=0)))[:, formants].mean(axis=1)
    levels_db = power_db(shapes)
    first = int(np.argmax(levels_db > min(VOICE_BAR_DB, levels_db.max() - 1)))
    heard = distances[min(first + SWELL, len(shapes) - 1) :]
    last = int(np.flatnonzero(distances >= (heard.max() + heard.min()) / 2)[-1])
    return min(last + 1, len(shapes) - 1)


def consonant_shapes(shapes: Values, consonant: str) -> Values:
    """From where it is first heard."""
    if consonant in VOICELESS:
        shapes = shapes * (1e-3 + 1 / (1 + (RUMBLE_HZ / (BANDS_HZ + 1)) ** 6))
    limits_db = (
        HISS_DB if consonant in HISSES else VOICELESS_DB if consonant in VOICELESS else VOICED_DB
    )
    peak_db = power_db(shapes).max()
    shapes = shapes * 10 ** ((np.clip(peak_db, *limits_db) - peak_db) / 10)
    levels_db = power_db(shapes)
    closed = (
        int(levels_db[: levels_db.argmax() + 1].argmin())
        if consonant in CLOSURES.keys() - TAPS
        else 0
    )
    heard = shapes[closed + np.flatnonzero(levels_db[closed:] > AUDIBLE_DB)[0] :]
    return np.asarray(heard[-MAX_CONSONANT:])


def closure_shapes(lead: Values, held: Values, consonant: str) -> Values:
    """A recording that starts from silence has no closure, which a stop needs after a vowel."""
    share = CLOSURES.get(consonant, 0.0)
    shut = lead[0] * 1e-4
    if consonant in VOICED_STOPS | TAPS:
        murmur = held / (1 + (BANDS_HZ / VOICE_BAR_HZ) ** (2 if consonant in TAPS else 8))
        shut = shut + murmur * 10 ** ((VOICE_BAR_DB - power_db(murmur)) / 10)
    count = round(share * max(len(lead) / (1 - share), SONORANT))
    return np.repeat(shut[None], count, axis=0)


def vowel_shapes(shapes: Values, held: Values) -> Values:
    """However slowly the singer swelled, a key must bring its vowel at once."""
    levels_db = power_db(shapes)
    lowest_db = np.interp(np.arange(len(shapes)), [0, SWELL, TRANSITION], [VOWEL_DB, -3, 0])
    shapes = shapes * 10 ** ((np.clip(levels_db, lowest_db, 1) - levels_db) / 10)[:, None, None]
    shapes[:, 0] *= 10 ** (np.maximum(lowest_db - power_db(shapes[:, :1]), 0) / 10)[:, None]
    share = np.clip(np.linspace(-1, 1, len(shapes)), 0, 1)[:, None, None]
    return np.asarray(shapes ** (1 - share) * held**share)


def stored(shapes: Values) -> NDArray[np.uint8]:
    steps = np.round((10 * np.log10(shapes) - FLOOR_DB) / STEP_DB)
    return np.asarray(np.clip(steps, 0, 255), np.uint8)
