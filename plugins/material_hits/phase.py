"""Reconstructs the phase of an impact sound from its magnitude spectrogram, by Griffin-Lim.

The initial phase estimate is chosen to make the attack sharp and the partials steady.
"""

import numpy as np

from treadle.engine.native import Samples
from treadle.plugins.material_hits.spectrogram import (
    BINS,
    COLUMNS,
    HOP_FRAMES,
    LEAD_FRAMES,
    WINDOW_FRAMES,
    Spectra,
    sound_of,
    spectra_of,
)

ITERATIONS = 16
MOMENTUM = np.float32(0.9)
# Training hits begin this long before their attack.
ATTACK_FRAME = 16
# The number of columns whose windows hold the attack near their middle or later.
ATTACK_COLUMNS = 3

_BINS = np.arange(BINS)
# From the attack to the middle of each column's window.
_ELAPSED = HOP_FRAMES * np.arange(COLUMNS) - LEAD_FRAMES + WINDOW_FRAMES // 2 - ATTACK_FRAME


def minimum_phase(magnitudes: Samples) -> Samples:
    """Returns the minimum phase of each bin: that of the sound whose energy comes soonest."""
    cepstrum = np.fft.irfft(np.log(np.r_[magnitudes, magnitudes[-1]] + 1e-4 * magnitudes.max()))
    return np.asarray(2 * np.fft.rfft(cepstrum[:BINS], WINDOW_FRAMES).imag[:BINS], np.float32)


def nearest_partials(magnitudes: Samples) -> Samples:
    """Returns, for each bin, the position of the nearest spectral peak, in fractional bins."""
    levels = np.log(magnitudes + 1e-6 * magnitudes.max())
    below, at, above = levels[:-2], levels[1:-1], levels[2:]
    peaks = np.flatnonzero((at > below) & (at >= above))
    if len(peaks) == 0:
        return _BINS.astype(np.float32)
    places = peaks + 1 + (below - above)[peaks] / (2 * (below - 2 * at + above)[peaks])
    return np.asarray(places[np.searchsorted((places[1:] + places[:-1]) / 2, _BINS)], np.float32)


def first_guess(magnitudes: Samples, noisiness: Samples, noise: Spectra) -> Spectra:
    """Returns a complex spectrogram that holds the initial phase estimate for Griffin-Lim.

    The attack has the phases of a minimum-phase click. After it come the phases of steady partials
    that all began at that click, or those of `noise` wherever `noisiness` is above 0.5.
    """
    ringing = nearest_partials(np.linalg.norm(magnitudes[ATTACK_COLUMNS + 1 :], axis=0))
    attack = np.arange(COLUMNS)[:, None] < ATTACK_COLUMNS
    # Each bin's phase in each column, in cycles, counted from the middle of the window.
    cycles = np.where(attack, _BINS, ringing) * _ELAPSED[:, None] / WINDOW_FRAMES - _BINS / 2
    start = minimum_phase(np.linalg.norm(magnitudes, axis=0))
    start = np.where(attack, start, np.interp(ringing, _BINS, start))
    struck = np.exp(1j * (2 * np.pi * cycles + start))
    return np.where(~attack & (noisiness > 0.5), noise, struck).astype(np.complex64)


def griffin_lim(magnitudes: Samples, guess: Spectra) -> Samples:
    """Returns a sound whose spectrogram has these magnitudes, starting from `guess`'s phases.

    It uses the momentum of Perraudin, Balazs and Søndergaard (2013).
    """

    def with_phases_of(spectra: Spectra) -> Samples:
        return sound_of(spectra * (magnitudes / (np.abs(spectra) + np.float32(1e-12))))

    sound = earlier = with_phases_of(guess)
    for _ in range(ITERATIONS):
        sound, earlier = with_phases_of(spectra_of(sound + MOMENTUM * (sound - earlier))), sound
    return sound
