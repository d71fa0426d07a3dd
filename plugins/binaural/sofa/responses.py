"""Reads a SOFA file's impulse responses, whether stored as such, as spectra or as filters."""

from typing import Any

import numpy as np

from treadle.plugins.binaural.sofa.contents import MAX_HRIR_S
from treadle.plugins.binaural.sofa.fields import Unusable, numbers, pairs, refuse_too_many
from treadle.plugins.binaural.sphere import Floats

MAX_BINS = 4096
UNAMBIGUOUS_PHASE_HZ = 500
SPECTRA_RING_S, SECTIONS_RING_S = 0.1, 0.01
MAX_RATE_HZ = 768_000
COEFFICIENTS_PER_SECTION = 6
# Simulated spectra count time from the centre of the head, which sound reaches after the near ear.
# What comes so early wraps round to the end, and shows there as this fraction of the energy.
HEAD_CROSSING_S, WRAPPED_FRACTION = 0.0015, 1e-3
# This fraction of a file's energy may be cut from the end of responses that are too long.
NEGLIGIBLE_TAIL = 1e-4


def responses_of(file: Any) -> tuple[Floats, float]:
    """Returns a file's impulse responses as (measurements, 2, taps), and their sample rate."""
    if "Data.Real" in file:
        return from_spectra(file)
    rates_hz = np.unique(numbers(file, "Data.SamplingRate"))
    if len(rates_hz) != 1 or rates_hz[0] <= 0:
        raise Unusable("Data.SamplingRate is not one rate above 0")
    rate_hz = float(rates_hz[0])
    return from_sections(file, rate_hz) if "Data.SOS" in file else pairs(file, "Data.IR"), rate_hz


def without_padding(responses: Floats, rate_hz: float) -> Floats:
    """Truncates impulse responses to the longest allowed length, MAX_HRIR_S, if the energy after it
    is negligible. Otherwise it returns them whole.
    """
    taps = int(MAX_HRIR_S * rate_hz)
    energies = np.einsum("met,met->t", responses, responses)
    is_padding = energies[taps:].sum() < NEGLIGIBLE_TAIL * energies.sum()
    return responses[..., :taps] if is_padding else responses


def runs_backward(spectra: Any, frequencies_hz: Floats) -> bool:
    """Returns whether HRTF spectra use the opposite sign convention for phase, which reverses time.

    Some simulations do. It is detected by the louder ear lagging the quieter one.
    """
    left, right = spectra.transpose(1, 0, 2)
    left_lead = np.angle(left * right.conj())[:, frequencies_hz < UNAMBIGUOUS_PHASE_HZ].sum(axis=1)
    return bool(left_lead @ (np.abs(left) - np.abs(right)).sum(axis=1) < 0)


def evenly_spaced(spectra: Any, given_hz: Floats, bins: int) -> Any:
    """Interpolates spectra onto evenly spaced bins, from 0 Hz to the highest frequency given.

    Magnitude and unwrapped phase are interpolated separately. Interpolating complex values would
    turn a delay into comb filtering.
    """
    places = np.interp(np.linspace(0, given_hz[-1], bins + 1), given_hz, np.arange(len(given_hz)))
    below = np.minimum(places.astype(int), len(given_hz) - 2)
    size, phase = (
        part[..., below] + (places - below) * np.diff(part)[..., below]
        for part in (np.abs(spectra), np.unwrap(np.angle(spectra)))
    )
    return size * np.exp(1j * phase)


def from_spectra(file: Any) -> tuple[Floats, float]:
    """Returns the impulse responses of a file that stores spectra, and their sample rate."""
    spectra = pairs(file, "Data.Real") + 1j * pairs(file, "Data.Imag")
    given_hz = numbers(file, "N").ravel()
    steps_hz = np.diff(given_hz)
    if len(given_hz) != spectra.shape[2] or not len(steps_hz) or steps_hz.min() <= 0:
        raise Unusable("N does not list the rising frequencies of its spectra")
    if runs_backward(spectra, given_hz):
        spectra = spectra.conj()
    if given_hz[0] > 0:
        given_hz = np.append(0.0, given_hz)
        spectra = np.concatenate([np.abs(spectra[..., :1]), spectra], axis=2)
    bins = min(round(given_hz[-1] / steps_hz.min()), MAX_BINS)
    refuse_too_many("Data.Real, as responses,", 4 * len(spectra) * bins)
    responses = np.fft.irfft(evenly_spaced(spectra, given_hz, bins))
    rate_hz = 2 * float(given_hz[-1])
    early = max(1, min(round(HEAD_CROSSING_S * rate_hz), bins // 2))
    if (responses[..., -early:] ** 2).sum() > WRAPPED_FRACTION * (responses**2).sum():
        responses = np.roll(responses, early, axis=2)
    return responses[..., : round(SPECTRA_RING_S * rate_hz)], rate_hz


def from_sections(file: Any, rate_hz: float) -> Floats:
    """Returns the impulse responses of a file that stores filters as second-order sections."""
    from scipy.signal import sosfilt

    given = pairs(file, "Data.SOS")
    sections = given.reshape(2 * len(given), -1, COEFFICIENTS_PER_SECTION)
    if not sections[..., 3].all():
        raise Unusable("a filter in Data.SOS has a denominator that starts with 0")
    impulse = np.append(1.0, np.zeros(round(SECTIONS_RING_S * min(rate_hz, MAX_RATE_HZ))))
    refuse_too_many("Data.SOS, as responses,", len(sections) * len(impulse))
    responses = [sosfilt(one / one[:, 3:4], impulse) for one in sections]
    return np.reshape(responses, (len(given), 2, -1))
