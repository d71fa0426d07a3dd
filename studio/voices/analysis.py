"""Analyses the recording of one Japanese mora into a sequence of spectral envelopes, with the WORLD
vocoder.

The code calls each envelope a shape. It holds the voiced and the noise power in each band, for 5 ms
of sound.
"""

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
# Durations, counted in shapes. A shape is the spectrum of SHAPE_S of sound.
MAX_CONSONANT_SHAPES = 20
SONORANT_SHAPES = 18
TRANSITION_SHAPES = 24
SWELL_SHAPES = 4
# The fraction of each consonant for which the mouth is shut.
CLOSURES = {
    **dict.fromkeys(STOPS, 0.68),
    **dict.fromkeys(AFFRICATES, 0.45),
    **dict.fromkeys(VOICED_STOPS, 0.62),
    **dict.fromkeys(TAPS, 0.25),
}
# Levels relative to that of the held vowel.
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


class UnusableRecordingError(Exception):
    """This error says why one recording of a voice bank, or its line in oto.ini, cannot be used."""


@dataclass(frozen=True)
class MarkedMora:
    """A MarkedMora is a recorded mora with the times of its consonant, vowel and steady part."""

    samples: Values
    rate_hz: float
    start_s: float
    vowel_s: float
    steady_s: tuple[float, float]


def japanese_module(name: str) -> Any:
    """Imports a module of the `japanese` extra, or raises TreadleError on how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise TreadleError(
            f"building a voice needs {name}: pip install 'treadle[japanese]'."
        ) from None


def spectra(marked: MarkedMora, voiceless: bool) -> Values:
    """Returns the spectral envelopes of a recorded mora, one every 5 ms, computed with the WORLD
    vocoder.

    The result is power per hertz with the shape (frames, 2, bands). The middle axis separates the
    voiced (periodic) part from the noise (aperiodic) part.
    """
    world = japanese_module("pyworld")
    samples = np.ascontiguousarray(soxr.resample(marked.samples, marked.rate_hz, RATE_HZ))
    pitch_hz, times_s = world.dio(
        samples, RATE_HZ, f0_ceil=MAX_PITCH_HZ, frame_period=1000 * SHAPE_S
    )
    pitch_hz = world.stonemask(samples, pitch_hz, times_s, RATE_HZ)
    found = (pitch_hz > 0) & (times_s >= marked.vowel_s)
    if not found.any():
        raise UnusableRecordingError("has no pitched vowel there")
    pitch_hz = np.interp(times_s, times_s[found], pitch_hz[found])
    unvoiced = (times_s < marked.vowel_s) & voiceless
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
    """Returns the total power of each spectral envelope in `shapes`, in dB, summed over its bands
    and its voiced and noise parts.
    """
    return np.asarray(10 * np.log10(shapes.sum(axis=-2) @ BAND_WIDTHS_HZ))


def articulation(mora: str, marked: MarkedMora) -> Articulation:
    """Analyses a recorded mora into the sequence of spectral envelopes that the Singer plays.

    The sequence covers the closure, the consonant, the transition into the vowel, and the sustained
    vowel.
    """
    consonant = consonant_of(mora)
    shapes = spectra(marked, consonant in VOICELESS)
    start, vowel, first, last = (
        min(round(time_s / SHAPE_S), len(shapes) - 1)
        for time_s in (marked.start_s, marked.vowel_s, *marked.steady_s)
    )
    held = np.exp(np.log(shapes[first : last + 1]).mean(axis=0))
    scale = 10 ** (-power_db(held) / 10)
    shapes, held = shapes * scale, held * scale
    if not consonant:
        return Articulation(stored(held[None]), 0, 0)
    if consonant in SONORANTS:
        vowel = start + opening(shapes[start : vowel + SWELL_SHAPES], held)
        start = max(start, vowel - SONORANT_SHAPES)
    lead = consonant_shapes(shapes[min(start, max(vowel - 1, 0)) : max(vowel, 1)], consonant)
    closure = closure_shapes(lead, held, consonant)
    moving = vowel_shapes(shapes[vowel : vowel + TRANSITION_SHAPES], held)
    parts = [closure, lead, moving, held[None]]
    return Articulation(stored(np.concatenate(parts)), len(closure), len(closure) + len(lead))


def opening(shapes: Values, held: Values) -> int:
    """Returns the index in the spectral envelopes `shapes` at which a sonorant consonant is halfway
    to its vowel, by spectral distance from the sustained vowel's envelope `held`.

    Voice banks mark this boundary only loosely.
    """
    formants = (BANDS_HZ > VOICE_BAR_HZ) & (BANDS_HZ < MAX_FORMANT_HZ)
    distances = np.abs(np.log(shapes.sum(axis=1) / held.sum(axis=0)))[:, formants].mean(axis=1)
    levels_db = power_db(shapes)
    first = int(np.argmax(levels_db > min(VOICE_BAR_DB, levels_db.max() - 1)))
    heard = distances[min(first + SWELL_SHAPES, len(shapes) - 1) :]
    last = int(np.flatnonzero(distances >= (heard.max() + heard.min()) / 2)[-1])
    return min(last + 1, len(shapes) - 1)


def consonant_shapes(shapes: Values, consonant: str) -> Values:
    """Returns a consonant's spectral envelopes from its first audible frame on, scaled so that
    their peak level lies in a standard range for that class of consonant.
    """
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
    return np.asarray(heard[-MAX_CONSONANT_SHAPES:])


def closure_shapes(lead: Values, held: Values, consonant: str) -> Values:
    """Synthesises the nearly silent spectral envelopes of a consonant's closure, the phase before
    its release in which the vocal tract is shut.

    `lead` holds the consonant's envelopes, and `held` is the sustained vowel's. A recording that
    starts from silence has no closure, but a stop consonant needs one after a vowel.
    """
    fraction = CLOSURES.get(consonant, 0.0)
    shut = lead[0] * 1e-4
    if consonant in VOICED_STOPS | TAPS:
        murmur = held / (1 + (BANDS_HZ / VOICE_BAR_HZ) ** (2 if consonant in TAPS else 8))
        shut = shut + murmur * 10 ** ((VOICE_BAR_DB - power_db(murmur)) / 10)
    count = round(fraction * max(len(lead) / (1 - fraction), SONORANT_SHAPES))
    return np.repeat(shut[None], count, axis=0)


def vowel_shapes(shapes: Values, held: Values) -> Values:
    """Returns the spectral envelopes of a vowel's onset, with their levels evened out and
    crossfaded into the sustained vowel's envelope `held`.

    The levels are evened so that a key press sounds its vowel at once, however slowly the recorded
    singer swelled.
    """
    levels_db = power_db(shapes)
    min_db = np.interp(
        np.arange(len(shapes)), [0, SWELL_SHAPES, TRANSITION_SHAPES], [VOWEL_DB, -3, 0]
    )
    shapes = shapes * 10 ** ((np.clip(levels_db, min_db, 1) - levels_db) / 10)[:, None, None]
    shapes[:, 0] *= 10 ** (np.maximum(min_db - power_db(shapes[:, :1]), 0) / 10)[:, None]
    fraction = np.clip(np.linspace(-1, 1, len(shapes)), 0, 1)[:, None, None]
    return np.asarray(shapes ** (1 - fraction) * held**fraction)


def stored(shapes: Values) -> NDArray[np.uint8]:
    """Quantises spectral envelopes from power to the 8-bit decibel steps that a voice file
    stores.
    """
    steps = np.round((10 * np.log10(shapes) - FLOOR_DB) / STEP_DB)
    return np.asarray(np.clip(steps, 0, 255), np.uint8)
