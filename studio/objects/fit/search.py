"""Estimates the poles (decaying sinusoids) of a freely decaying sound by a greedy search, which
adds the strongest peaks of the residual and then refines all the poles jointly.

Two modes under one spectral peak are first fitted as one. The error of that fit stands out as the
next peak, and the joint refinement then separates the two.
"""

import math

import numpy as np
from scipy import fft, ndimage, signal

from treadle.plugins.modal.modes import TIME_CONSTANTS_PER_DECAY
from treadle.plugins.sounding_object.voicing import audibility
from treadle.studio.objects.fit.poles import (
    Complexes,
    Numbers,
    PoleFitter,
    Solution,
    ringing,
)

MIN_DECAY_S = 0.004
# Noise alone explains this many times its power about once in 10^10 tries.
SIGNIFICANT = 50.0
# A new pole needs these fractions of the energy of the whole sound, and of the modes at the same
# frequency.
MIN_ENERGY_FRACTION, MASKED_FRACTION = 1e-7, 1e-5
# Each round takes the peaks above this fraction of its strongest. The fraction falls in the end, or
# one stubborn part of the spectrum would keep the search from the rest.
ROUND_FRACTIONS = np.minimum(np.geomspace(1000, 1e-4, 20), 0.03)
MAX_POLES_PER_ROUND = 16
MAX_TRIES = 3
# A pole that others can mimic but for this fraction of its energy is no mode of its own.
MIN_DISTINCT_FRACTION = 0.02
PENALTY, PENALTY_RANGE = 1.0, (1e-9, 0.01)


def noise_spectrum(sound: Numbers) -> tuple[Numbers, Numbers]:
    """Estimates the power spectrum of the stationary noise in a sound.

    Returns frequencies in radians per sample, and the noise at each as the variance of a white
    noise with the same spectral density.
    """
    size = int(np.clip(2 ** (len(sound) // 12).bit_length(), 16, 2048))
    window = signal.get_window("hann", size)
    frames = np.lib.stride_tricks.sliding_window_view(sound, size, axis=0)[:: size // 2]
    powers = np.abs(fft.rfft(frames * window)) ** 2 / (window @ window)
    steady = np.median(powers, axis=0).sum(axis=0) / math.log(2)
    return np.linspace(0, np.pi, len(steady)), ndimage.median_filter(steady, 7, mode="nearest")


def search(sound: Numbers, rate_hz: int, max_modes: int) -> Solution:
    """Fits up to about `max_modes` poles (decaying sinusoids) to a freely decaying sound.

    The result may include poles that hardly decay, which model a DC offset or hum.
    """
    max_fall = TIME_CONSTANTS_PER_DECAY / (MIN_DECAY_S * rate_hz)
    fitter, energy = PoleFitter(sound, max_fall), float((sound**2).sum())
    best = fitter.solved(np.zeros(1, complex))
    tried = np.zeros(0, complex)
    for fraction in ROUND_FRACTIONS:
        count = len(best.poles)
        rest = sound - ringing(best.poles, best.amplitudes, len(sound))
        angles, noise = noise_spectrum(rest)
        min_energies, missed = (
            np.maximum(SIGNIFICANT * noise, MIN_ENERGY_FRACTION * energy),
            float((rest**2).sum()),
        )
        peaks, energies = _peaks(rest, max_fall, angles, min_energies)
        # Close pairs are pushed apart by the penalty, so it falls as the modes prove right.
        fitter.penalty = float(np.clip(PENALTY * energies.max(initial=0) / energy, *PENALTY_RANGE))
        heard = (
            energies > MASKED_FRACTION * _likeness(peaks, best.poles, len(sound)) @ best.energies
        )
        heard &= (_likeness(peaks, tried, len(sound)) > 0.5).sum(axis=1) < MAX_TRIES
        new = _strongest(peaks[heard], energies[heard], fraction, rate_hz, len(sound))
        if not len(new) or count > max_modes:
            break
        new = new[: max_modes + 1 - count]
        tried = np.append(tried, new)
        best = fitter.refined(np.append(best.poles, new), 1e-4 * missed, 12)
        best = _pruned(fitter, best, angles, min_energies)
    min_gain = float(np.median(min_energies)) / SIGNIFICANT
    while True:
        settled = fitter.refined(best.poles, min_gain, 20)
        best = _pruned(fitter, settled, angles, min_energies)
        if best is settled:
            best = _without_faintest(
                fitter, settled, np.interp(best.poles.imag, angles, min_energies)
            )
        if best is settled:
            return best


def _without_faintest(fitter: PoleFitter, best: Solution, min_energies: Numbers) -> Solution:
    """Refits the solution without its least significant pole, and returns the new fit if it
    explains nearly as much energy, or else `best`.

    The refit is needed because a pole may seem significant only while its neighbours are displaced
    by it.
    """
    if len(best.poles) == 1:
        return best
    faintest = (best.worths / min_energies).argmin()
    tried = fitter.refined(
        np.delete(best.poles, faintest), min_energies[faintest] / SIGNIFICANT, 10
    )
    return tried if best.explained - tried.explained < min_energies[faintest] / 2 else best


def _pruned(fitter: PoleFitter, best: Solution, angles: Numbers, min_energies: Numbers) -> Solution:
    """Returns the solution without the poles that are too weak, or that the other poles make
    redundant.

    Poles are removed one at a time, since each of two nearly equal poles is redundant only while
    the other remains.
    """
    while len(best.poles) > 1:
        merits = best.worths / np.interp(best.poles.imag, angles, min_energies)
        unfit = (merits < 0.5) | (best.worths < MIN_DISTINCT_FRACTION * best.energies)
        if not unfit.any():
            break
        worst = np.where(unfit, best.worths, np.inf).argmin()
        best = fitter.refined(np.delete(best.poles, worst), np.inf, 1)
    return best


def _peaks(
    rest: Numbers, max_fall: float, angles: Numbers, min_energies: Numbers
) -> tuple[Complexes, Numbers]:
    """Finds candidate poles in the residual `rest` with a bank of matched filters, and returns them
    with the energy that each would explain.

    A candidate must exceed the threshold `min_energies`, which is given at the frequencies
    `angles`, in radians per sample.
    """
    poles, energies = [], []
    for fall in np.geomspace(1.5 / len(rest), max_fall, 2 + int(math.log(len(rest) / 40, 3))):
        window = np.exp(-fall * np.arange(min(len(rest), int(5 / fall))))
        size = fft.next_fast_len(2 * len(window), real=True)
        spectra = fft.rfft((rest[: len(window)].T * window).astype(np.float32), size)
        explained = 2 * (spectra.real**2 + spectra.imag**2).sum(axis=0) / (window @ window)
        tops, _ = signal.find_peaks(explained, height=min_energies.min())
        tops = tops[explained[tops] > np.interp(2 * np.pi * tops / size, angles, min_energies)]
        poles.append(-fall + 2j * np.pi * tops / size)
        energies.append(explained[tops])
    return np.concatenate(poles), np.concatenate(energies)


def _likeness(these: Complexes, those: Complexes, frames: int) -> Numbers:
    """Returns the squared normalised correlation of each pair of poles, with the shape
    (these, those). It is the fraction of one decaying sinusoid's energy that the other can explain.
    """
    first, second = (poles[:, None] - 1 / frames for poles in (these, those))
    return np.asarray(4 * first.real * second.real.T / np.abs(first + second.conj().T) ** 2)


def _strongest(
    peaks: Complexes, energies: Numbers, fraction: float, rate_hz: int, frames: int
) -> Complexes:
    """Selects the most audible of the candidate poles `peaks`, in descending order, skipping any
    that may be only spectral leakage from those already selected.
    """
    weights = energies * audibility(peaks.imag * rate_hz / (2 * np.pi))
    chosen: list[complex] = []
    skirts = np.zeros(len(peaks))
    left = weights > fraction * weights.max(initial=0)
    while left.any() and len(chosen) < MAX_POLES_PER_ROUND:
        top = np.where(left, weights, 0).argmax()
        chosen.append(peaks[top])
        skirts += energies[top] * _likeness(peaks, peaks[top, None], frames)[:, 0]
        left &= energies > 10 * skirts
    return np.array(chosen, complex)
