"""Measures the diffuse-field response and level of a set of HRTFs, which all its directions have in
common, and equalises that response away.
"""

import numpy as np

from treadle.engine.native import Samples
from treadle.plugins.binaural.alignment import fft_size
from treadle.plugins.binaural.sphere import Floats

PINK_FROM_HZ, PINK_TO_HZ = 200.0, 16_000.0
# Beyond this, a set has only its loudspeaker's limits and noise to boost.
MAX_BOOST_DB = 15.0


def diffuse_power(responses: Samples, fractions: Floats) -> Floats:
    """Returns the diffuse-field power spectrum of head-related impulse responses: the mean over all
    directions, summed over both ears.

    `fractions` weights each direction by the fraction of the sphere that it covers.
    """
    peak = float(np.abs(responses).max())
    spectra = np.fft.rfft(responses / np.float32(peak), fft_size(2 * responses.shape[-1]))
    powers = (spectra.real**2 + spectra.imag**2).sum(axis=1)
    return np.asarray(fractions @ powers * peak**2, float)


def pink_level_db(power: Floats, rate_hz: float) -> float:
    """Returns the gain for pink noise, in dB, of a filter with this power spectrum.

    Ultrasound does not count, so the same head is as loud at any rate.
    """
    frequencies_hz = np.linspace(0, rate_hz / 2, len(power))
    weights = np.where(frequencies_hz <= PINK_TO_HZ, 1, 1e-3) / frequencies_hz.clip(PINK_FROM_HZ)
    return float(10 * np.log10(np.average(power, weights=weights)))


def without_colour(responses: Samples, power: Floats, rate_hz: float) -> Samples:
    """Returns the responses filtered by the inverse of the power spectrum `power`.

    The inverse is of minimum phase, so it adds no delay.
    """
    floor = 10 ** ((pink_level_db(power, rate_hz) - MAX_BOOST_DB) / 10)
    cepstrum = np.fft.irfft(-0.5 * np.log(np.maximum(power, floor)))
    size = len(cepstrum)
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    inverse = np.exp(np.fft.rfft(cepstrum)).astype(np.complex64)
    filtered = np.fft.irfft(np.fft.rfft(responses, size) * inverse)
    return np.asarray(filtered[..., : responses.shape[-1]], np.float32)
