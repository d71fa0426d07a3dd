"""Extracts audio features (loudness, envelope, spectrum and texture) from a set of footsteps, so
that a fit can compare synthesised steps with recorded ones.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

RATE_HZ = 48_000
STEP_FRAMES = 32_768
LEAD_FRAMES = 1024
BANDS_HZ = 62.5 * 2.0 ** np.arange(9)
# The envelope is measured in these cells of time from the onset. One cell holds the toe wherever it
# lands, since that differs from walker to walker.
CELL_EDGES_S = np.array([-0.02, 0.015, 0.045, 0.14, 0.21, 0.3, 0.42, 0.6])
# A cell this far below the whole step counts as silent: recordings are trimmed, or end in noise.
FLOOR_DB = -48.0
MIN_GRAINY_HZ = 1000
SPECKLE_EDGES_HZ = np.array([500, 1500, 3500, 7500, 15_000])
LOUDNESS_WEIGHT = 2

Array = NDArray[np.float64]


@dataclass(frozen=True)
class StepFeatures:
    """Holds the loudness, envelope, spectrum and texture of a set of steps, each in decibels and a
    mean over the steps."""

    loudness: float
    envelope: Array  # energy by band and time, against the whole step's
    spectrum: Array
    crest: Array  # how far the loudest grains, and clusters of them, stand out
    graininess: Array  # how far single grains stand out in time
    tonality: Array  # how far single resonances stand out in frequency


def decibels(power: Array) -> Array:
    """Converts power to decibels, with a floor of -300 dB."""
    return 10 * np.log10(power + 1e-30)


def aligned(step: Array) -> Array:
    """Returns a step cut or padded to a fixed length, with its onset at a fixed frame."""
    onset = int(np.argmax(np.abs(step) >= 0.1 * np.abs(step).max()))
    padded = np.concatenate([np.zeros(LEAD_FRAMES), step, np.zeros(STEP_FRAMES)])
    return padded[onset : onset + STEP_FRAMES]


def peakiness(power: Array, window: int) -> Array:
    """Returns a measure like the crest factor, in dB: how far the peaks of a power envelope rise
    above its moving average over `window` frames.
    """
    local = np.abs(ndimage.uniform_filter1d(power, window, axis=-1)) + 1e-30
    return decibels(np.sum(power**2 / local, axis=-1) / np.sum(local, axis=-1) + 1e-3)


def speckle(steps: NDArray[np.float32], window_frames: int, axis: int) -> Array:
    """Measures the texture of footsteps as the mean depth, in dB, of their spectrogram below its
    own moving average along time (`axis` 1) or frequency (`axis` 2).

    The depth is 2.5 dB for stationary noise, and more for isolated clicks (along time) or
    resonances (along frequency). There are eight values: for each of four frequency bands, one for
    the loud part of a step and one for its decay.
    """
    steps = steps[:, LEAD_FRAMES + 240 :]  # the onset itself is no grain
    frames = np.lib.stride_tricks.sliding_window_view(steps, window_frames, 1)[:, ::window_frames]
    power = np.abs(fft.rfft(frames * np.hanning(window_frames).astype(np.float32))) ** 2
    power += 1e-9 * power.max(axis=(1, 2), keepdims=True) + 1e-30
    local = np.maximum(ndimage.uniform_filter1d(power, 9, axis=axis), power / 9)
    below_db = np.minimum(10 * np.log10(local / power), 20)
    edges = np.round(SPECKLE_EDGES_HZ * window_frames / RATE_HZ).astype(int)
    values = []
    for low, high in itertools.pairwise(edges):
        level = local[:, :, low:high].mean(axis=2)
        level_db = 10 * np.log10(level / level.max(axis=1, keepdims=True))
        depth_db = below_db[:, :, low:high].mean(axis=2)
        for middle_db in (-5, -22):
            weights = np.maximum(1 - np.abs(level_db - middle_db) / 12, 1e-6)
            values.append(np.average(depth_db, weights=weights))
    return np.array(values)


def step_features(steps: list[Array]) -> StepFeatures:
    """Measures the mean loudness, envelope, spectrum and texture of a set of footsteps, each of
    which is mono audio at 48 kHz.
    """
    sounds = np.array([aligned(step) for step in steps], np.float32)
    spectra = fft.rfft(sounds)
    frequencies_hz = fft.rfftfreq(STEP_FRAMES, 1 / RATE_HZ)
    cells, crest = [], []
    for centre_hz in BANDS_HZ:
        inside = (frequencies_hz > centre_hz / 2) & (frequencies_hz < centre_hz * 2)
        # Overlapping octaves whose powers add up to one.
        window = np.cos(np.pi / 2 * np.log2(frequencies_hz[inside] / centre_hz)).astype(np.float32)
        band = spectra[:, inside] * window
        length = fft.next_fast_len(max(band.shape[1], 512))
        power = np.abs(fft.ifft(band, length)).astype(float) ** 2 * length
        per_s = length * RATE_HZ / STEP_FRAMES
        edges = np.round((CELL_EDGES_S + LEAD_FRAMES / RATE_HZ) * per_s).astype(int)
        if centre_hz >= MIN_GRAINY_HZ:
            clusters = ndimage.uniform_filter1d(power, round(0.003 * per_s), axis=-1)
            crest += [
                peakiness(power, round(0.02 * per_s)),
                peakiness(clusters, round(0.04 * per_s)),
            ]
        cells.append(np.add.reduceat(power, edges, axis=1)[:, :-1])
    energy = np.stack(cells, axis=1) * 2 / (STEP_FRAMES * RATE_HZ)
    totals = energy.sum(axis=(1, 2)) + 1e-30
    # Against the step's loudness and not its energy, which one deep thud would decide.
    audible = np.minimum(BANDS_HZ / 500, 1) @ energy.sum(axis=2).T + 1e-3 * totals
    fractions = energy / audible[:, None, None] + 10 ** (FLOOR_DB / 10)
    return StepFeatures(
        loudness=float(decibels(audible).mean()),
        envelope=decibels(fractions).mean(axis=0),
        spectrum=decibels(fractions.sum(axis=2)).mean(axis=0),
        crest=np.mean(crest, axis=1),
        graininess=speckle(sounds, 96, axis=1),
        tonality=speckle(sounds, 1024, axis=2),
    )


def differences(made: StepFeatures, real: StepFeatures) -> Array:
    """Returns the differences between the features of synthesised (`made`) and recorded (`real`)
    footsteps as one vector, with loudness first.

    Each kind of feature is weighted roughly by its perceptual importance.
    """
    loudest = np.maximum(made.envelope, real.envelope)
    prominence = np.interp(loudest, [FLOOR_DB, -15], [0.15, 0.6])
    return np.concatenate(
        [
            [LOUDNESS_WEIGHT * (made.loudness - real.loudness)],
            (prominence * (made.envelope - real.envelope)).ravel(),
            made.spectrum - real.spectrum,
            3.5 * (made.crest - real.crest),
            2 * (made.graininess - real.graininess),
            4 * (made.tonality - real.tonality),
        ]
    )
