"""Estimates a material's synthesis parameters for the transfer vocoder: its resonant modes, the
decay rate of its attack, and the impulsiveness (crackle) of its noise.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import ndimage, signal

from treadle.plugins.transfer.bands import MAX_HZ, Floats, band_powers, band_weights
from treadle.plugins.transfer.model import MODE_COUNT, Voicing
from treadle.plugins.transfer.vocoder import crackling
from treadle.studio.materials.transfer.clips import HOP, RATE_HZ, Clip, colour_of, shape_of

CANDIDATES, CHANCE_MODES = 3, 5
SPECTRUM_FRAMES = 1 << 16
BIN_HZ = RATE_HZ / SPECTRUM_FRAMES
NEIGHBOURHOOD_HZ = 400
# Noise stands 12 dB above its median at one frequency in 60,000.
PROMINENCE = 16.0
MAX_MODE_WIDTH_HZ = 60.0
# Modes that together fill less than one band are chance peaks, such as a bubble's.
MIN_RINGING = 1.0
MIN_LONE_FRACTION = 0.3
CRACKLES = np.linspace(0, 0.9, 7)


def voicing_of(clips: Sequence[Clip]) -> Voicing:
    """Estimates a material's vocoder parameters from its clips: its resonant modes, the decay rate
    of its attack, and the impulsiveness (crackle) of its noise.

    The modes come from one of the three clips whose mean spectra are most typical: the one with the
    most modes, or else the longest. The attack and the crackle are medians over all the clips.
    """
    colours = np.stack([colour_of(shape_of(clip.samples)) for clip in clips])
    typical = np.argsort([np.abs(colours - colour).sum() for colour in colours])[:CANDIDATES]
    candidates = sorted((clips[index].samples for index in typical), key=len, reverse=True)
    voicing = max(map(voicing_of_clip, candidates), key=modes_beyond_chance)
    return replace(
        voicing,
        attack_fall_per_s=np.median([attack_fall_per_s(clip.samples) for clip in clips], axis=0),
        crackle=np.median([crackle_of(clip.samples) for clip in clips], axis=0),
    )


def modes_beyond_chance(voicing: Voicing) -> int:
    """Returns the number of resonant modes in `voicing`, less the number of spurious peaks that
    noise alone may show, and at least 0.
    """
    return max(int(np.count_nonzero(voicing.mode_shares)) - CHANCE_MODES, 0)


def voicing_of_clip(samples: Floats) -> Voicing:
    """Measures one clip's mean spectrum, its resonant modes, and the fraction of each band that is
    noise. The attack and crackle fields of the result are left at 0.
    """
    ring = samples * np.clip(np.arange(len(samples)) / HOP - 0.5, 0, 1)  # without the attack
    spectrum = np.fft.rfft(ring, SPECTRUM_FRAMES)
    powers = band_powers(ring, RATE_HZ).sum(axis=0) + 1e-20
    mode_hz, energies, fall_per_s, kept = modes_in(np.abs(spectrum) ** 2 + 1e-20)
    rest = np.fft.irfft(spectrum * np.sqrt(kept))[: len(ring)]
    fractions = energies * 2 / (SPECTRUM_FRAMES * HOP) / (band_weights(mode_hz) @ powers)
    noise_shares = band_powers(rest, RATE_HZ).sum(axis=0) / powers
    if len(fractions) <= CHANCE_MODES:
        fractions = fractions * (fractions >= MIN_LONE_FRACTION)
    if fractions.sum() < MIN_RINGING:
        fractions, noise_shares = np.zeros_like(fractions), np.ones_like(noise_shares)
    unused = (0, MODE_COUNT - len(mode_hz))
    return Voicing(
        colour=colour_of(shape_of(samples)),
        noise_shares=noise_shares,
        mode_hz=np.pad(mode_hz, unused),
        mode_shares=np.pad(fractions, unused),
        mode_fall_per_s=np.pad(fall_per_s, unused),
        attack_fall_per_s=np.zeros(()),
        crackle=np.zeros(()),
    )


def modes_in(density: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Finds the modes among the peaks of a power spectrum.

    Returns their frequencies, energies and decay rates, and the fraction of each bin that is left
    as noise.
    """
    coarse = ndimage.median_filter(density[::4], round(NEIGHBOURHOOD_HZ / BIN_HZ / 2))
    floor = np.repeat(coarse, 4)[: len(density)]
    peaks, found = signal.find_peaks(
        density,
        height=np.maximum(PROMINENCE * floor, 1e-7 * density.max()),
        prominence=0.9 * density,
        width=(0, MAX_MODE_WIDTH_HZ / BIN_HZ),
    )
    widths = found["widths"]
    audible = np.flatnonzero((peaks * BIN_HZ > 40) & (peaks * BIN_HZ < 0.95 * MAX_HZ))
    # By height, with the ear's liking for the treble over the bass.
    chosen = audible[np.argsort(-(density[peaks] * peaks)[audible])[:MODE_COUNT]]
    peaks, widths = peaks[chosen], widths[chosen]
    bins = np.arange(len(density))
    skirts = density[peaks, None] / (1 + (2 * (bins - peaks[:, None]) / widths[:, None]) ** 2)
    # A bin is all mode where the modes' skirts explain a fair part of it.
    explained = np.minimum(3 * skirts.sum(axis=0) / ndimage.uniform_filter1d(density, 15), 1)
    near = np.abs(bins - peaks[:, None]) < 8 * widths[:, None]
    taken = np.where(near.any(axis=0), explained * np.maximum(1 - floor / density, 0), 0)
    energies = skirts @ (taken * density / (skirts.sum(axis=0) + 1e-30))
    return peaks * BIN_HZ, energies, np.pi * widths * BIN_HZ, 1 - taken


def attack_fall_per_s(samples: Floats) -> float:
    """Estimates the exponential decay rate of a clip's attack, from the temporal centroid of its
    high-frequency energy in the first hop (8 ms).
    """
    energies = np.diff(samples[: HOP + 2], 2) ** 2
    falls, times_s = np.append(0, np.geomspace(20, 4000, 40)), np.arange(HOP) / RATE_HZ
    start = int(np.argmax(energies >= 0.01 * energies.max()))
    bursts = np.exp(-2 * np.outer(falls, times_s))
    centre_s = np.average(times_s[: HOP - start], weights=energies[start:] + 1e-30)
    return float(falls[np.argmin(np.abs(bursts @ times_s / bursts.sum(axis=1) - centre_s))])


def kurtosis_of(hops: Floats) -> Floats:
    """Returns the kurtosis of each row."""
    kurtosis: Floats = np.mean(hops**4, axis=1) / (np.mean(hops**2, axis=1) ** 2 + 1e-60)
    return kurtosis


@cache
def kurtosis_by_crackle() -> list[float]:
    """Returns a lookup table of the mean kurtosis of the vocoder's noise, at each of the crackle
    (random amplitude modulation) depths in CRACKLES.
    """
    random = np.random.default_rng(0)
    return [
        float(kurtosis_of(np.stack([crackling(HOP, crackle, random) for _ in range(200)])).mean())
        for crackle in CRACKLES
    ]


def crackle_of(samples: Floats) -> float:
    """Estimates a clip's crackle: the depth of random amplitude modulation at which the vocoder's
    noise has the same kurtosis as the high-passed clip.

    The attack is left out of the measurement.
    """
    hops = np.diff(samples, prepend=0)[: len(samples) // HOP * HOP].reshape(-1, HOP)
    weights = hops.std(axis=1) * (np.arange(len(hops)) > 1) + 1e-20
    measured = np.average(kurtosis_of(hops), weights=weights)
    return float(np.interp(measured, kurtosis_by_crackle(), CRACKLES))
