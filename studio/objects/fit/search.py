"""Finds the poles in a free decay: adds the strongest that are left, and refines all together.

Two modes under one peak are first taken for one. What that leaves over stands out as the next peak,
and the joint refinement then draws the two apart.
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
# Against the whole sound, and against the modes at the same frequency, as energies.
FAINTEST, MASKED = 1e-7, 1e-5
# Each round takes the peaks within this share of its strongest. In the end it falls, or one
# stubborn part of the spectrum would keep the search from the rest.
ROUND_SHARES = np.minimum(np.geomspace(1000, 1e-4, 20), 0.03)
MAX_IN_A_ROUND = 16
MAX_TRIES = 3
# A pole that others can mimic but for this share of its energy is no mode of its own.
MIN_DISTINCT = 0.02
PRICE, PRICES = 1.0, (1e-9, 0.01)


def noise_spectrum(sound: Numbers) -> tuple[Numbers, Numbers]:
    """Angles a frame, and the steady noise there as the variance of a white noise like it."""
    size = int(np.clip(2 ** (len(sound) // 12).bit_length(), 16, 2048))
    window = signal.get_window("hann", size)
    frames = np.lib.stride_tricks.sliding_window_view(sound, size, axis=0)[:: size // 2]
    powers = np.abs(fft.rfft(frames * window)) ** 2 / (window @ window)
    steady = np.median(powers, axis=0).sum(axis=0) / math.log(2)
    return np.linspace(0, np.pi, len(steady)), ndimage.median_filter(steady, 7, mode="nearest")


def search(sound: Numbers, rate_hz: int, most_modes: int) -> Solution:
    """Among the poles may be some that do not ring, for an offset or a hum."""
    fastest_fall = TIME_CONSTANTS_PER_DECAY / (MIN_DECAY_S * rate_hz)
    fitter, energy = PoleFitter(sound, fastest_fall), float((sound**2).sum())
    best = fitter.solved(np.zeros(1, complex))
    tried = np.zeros(0, complex)
    for share in ROUND_SHARES:
        count = len(best.poles)
        rest = sound - ringing(best.poles, best.amplitudes, len(sound))
        angles, noise = noise_spectrum(rest)
        least, missed = np.maximum(SIGNIFICANT * noise, FAINTEST * energy), float((rest**2).sum())
        peaks, energies = _peaks(rest, fastest_fall, angles, least)
        # Close pairs are pushed apart by the price, so it falls as the modes prove to be right.
        fitter.price = float(np.clip(PRICE * energies.max(initial=0) / energy, *PRICES))
        heard = energies > MASKED * _likeness(peaks, best.poles, len(sound)) @ best.energies
        heard &= (_likeness(peaks, tried, len(sound)) > 0.5).sum(axis=1) < MAX_TRIES
        new = _strongest(peaks[heard], energies[heard], share, rate_hz, len(sound))
        if not len(new) or count > most_modes:
            break
        new = new[: most_modes + 1 - count]
        tried = np.append(tried, new)
        best = fitter.refined(np.append(best.poles, new), 1e-4 * missed, 12)
        best = _pruned(fitter, best, angles, least)
    enough = float(np.median(least)) / SIGNIFICANT
    while True:
        settled = fitter.refined(best.poles, enough, 20)
        best = _pruned(fitter, settled, angles, least)
        if best is settled:
            best = _without_faintest(fitter, settled, np.interp(best.poles.imag, angles, least))
        if best is settled:
            return best


def _without_faintest(fitter: PoleFitter, best: Solution, least: Numbers) -> Solution:
    """A pole may seem to count only because its neighbours have moved to make room for it."""
    if len(best.poles) == 1:
        return best
    faintest = (best.worths / least).argmin()
    tried = fitter.refined(np.delete(best.poles, faintest), least[faintest] / SIGNIFICANT, 10)
    return tried if best.explained - tried.explained < least[faintest] / 2 else best


def _pruned(fitter: PoleFitter, best: Solution, angles: Numbers, least: Numbers) -> Solution:
    """One at a time, since each of two twins is worthless only while the other is there."""
    while len(best.poles) > 1:
        merits = best.worths / np.interp(best.poles.imag, angles, least)
        unfit = (merits < 0.5) | (best.worths < MIN_DISTINCT * best.energies)
        if not unfit.any():
            break
        worst = np.where(unfit, best.worths, np.inf).argmin()
        best = fitter.refined(np.delete(best.poles, worst), np.inf, 1)
    return best


def _peaks(
    rest: Numbers, fastest_fall: float, angles: Numbers, least: Numbers
) -> tuple[Complexes, Numbers]:
    """Poles that would each explain more than `least`, and how much: a bank of matched filters."""
    poles, energies = [], []
    for fall in np.geomspace(1.5 / len(rest), fastest_fall, 2 + int(math.log(len(rest) / 40, 3))):
        window = np.exp(-fall * np.arange(min(len(rest), int(5 / fall))))
        size = fft.next_fast_len(2 * len(window), real=True)
        spectra = fft.rfft((rest[: len(window)].T * window).astype(np.float32), size)
        explained = 2 * (spectra.real**2 + spectra.imag**2).sum(axis=0) / (window @ window)
        tops, _ = signal.find_peaks(explained, height=least.min())
        tops = tops[explained[tops] > np.interp(2 * np.pi * tops / size, angles, least)]
        poles.append(-fall + 2j * np.pi * tops / size)
        energies.append(explained[tops])
    return np.concatenate(poles), np.concatenate(energies)


def _likeness(these: Complexes, those: Complexes, frames: int) -> Numbers:
    """The share of one pole's energy that another can explain, as these by those."""
    first, second = (poles[:, None] - 1 / frames for poles in (these, those))
    return np.asarray(4 * first.real * second.real.T / np.abs(first + second.conj().T) ** 2)


def _strongest(
    peaks: Complexes, energies: Numbers, share: float, rate_hz: int, frames: int
) -> Complexes:
    """The most audible first, without those that may be the skirts of the ones before."""
    weights = energies * audibility(peaks.imag * rate_hz / (2 * np.pi))
    chosen: list[complex] = []
    skirts = np.zeros(len(peaks))
    left = weights > share * weights.max(initial=0)
    while left.any() and len(chosen) < MAX_IN_A_ROUND:
        top = np.where(left, weights, 0).argmax()
        chosen.append(peaks[top])
        skirts += energies[top] * _likeness(peaks, peaks[top, None], frames)[:, 0]
        left &= energies > 10 * skirts
    return np.array(chosen, complex)
