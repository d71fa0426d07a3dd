"""Truncates impulse responses, and equalises them to restore their third-octave band levels."""

import numpy as np

from treadle.engine.native import Samples
from treadle.plugins.binaural.alignment import Spectra
from treadle.plugins.binaural.sphere import Floats

BAND_CENTRES_HZ = 1000 * 2 ** (np.arange(-10, 13) / 3)
HALF_BAND = 2 ** (1 / 6)
# Lower bands are corrected too, but a few milliseconds cannot tell them apart.
MIN_CHECKED_HZ = 190
UNCHECKED_WEIGHT = 0.1
# A response is finished once no checked band is further off than this.
GOOD_ENOUGH_DB = 0.35
PROBE_DB, MAX_STEP_DB, DAMPING, MAX_ITERATIONS = 0.1, 6.0, 0.001, 8
FADE_FRACTION = 1 / 8


def bands_below(top_hz: float) -> Floats:
    """Returns the centres of the third-octave bands that lie wholly below `top_hz`."""
    return np.asarray(BAND_CENTRES_HZ[top_hz >= BAND_CENTRES_HZ * HALF_BAND])


def powers_of(spectra: Spectra) -> Samples:
    """Returns the squared magnitude of each bin."""
    return np.asarray(spectra.real**2 + spectra.imag**2, np.float32)


def band_levels_db(spectra: Spectra, rate_hz: float, centres_hz: Floats) -> Samples:
    """Returns each spectrum's level in dB in each third-octave band.

    A bin on the edge of a band counts in part.
    """
    bins = np.arange(spectra.shape[-1])[:, None]
    centres = centres_hz * 2 * (len(bins) - 1) / rate_hz

    def fraction_below(edges: Floats) -> Floats:
        """Returns the fraction of each bin that lies below each edge."""
        past = (edges - bins).clip(-1, 1)
        return np.asarray(0.5 + past - 0.5 * past * np.abs(past))

    weights = fraction_below(centres * HALF_BAND) - fraction_below(centres / HALF_BAND)
    weights = (weights / weights.sum(axis=0)).astype(np.float32)
    powers = powers_of(spectra).reshape(-1, len(bins)) @ weights
    return np.asarray(10 * np.log10(powers + 1e-12), np.float32)


def cut(spectra: Spectra, taps: int) -> tuple[Samples, Spectra]:
    """Truncates impulse responses, given as spectra, to `taps` samples with a fade-out.

    It returns the truncated responses and their spectra.
    """
    fading = round(FADE_FRACTION * taps)
    fade = np.append(np.ones(taps - fading), np.hanning(2 * fading + 2)[fading + 1 : -1])
    responses = (np.fft.irfft(spectra)[:, :taps] * fade).astype(np.float32)
    size = 2 * (spectra.shape[-1] - 1)
    return responses, np.fft.rfft(responses, size).astype(np.complex64, copy=False)


def corrector(typical: Spectra, centres_hz: Floats, rate_hz: float, taps: int) -> Samples:
    """Returns the matrix that maps band level errors, in dB, to a correcting log gain for each
    frequency bin.

    Truncating an impulse response to `taps` leaks a low band's gain into its neighbours. That
    leakage is measured on the spectrum `typical`, and the matrix compensates for it.
    """
    octaves = np.log2(np.linspace(0, rate_hz / 2, typical.shape[-1]).clip(1))
    bands = np.eye(len(centres_hz))
    shapes = np.array([np.interp(octaves, np.log2(centres_hz), band) for band in bands])
    shapes *= np.log(10) / 20
    _, probes = cut(typical * np.exp(np.vstack([0 * octaves, PROBE_DB * shapes])), taps)
    levels_db = band_levels_db(probes, rate_hz, centres_hz)
    weights = np.where(centres_hz > MIN_CHECKED_HZ, 1, UNCHECKED_WEIGHT)
    effects = (levels_db[1:] - levels_db[0]) / PROBE_DB * weights
    inverse = np.linalg.solve(effects.T @ effects + DAMPING * bands, effects.T)
    return np.asarray(weights[:, None] * inverse @ shapes, np.float32)


def shortened(
    spectra: Spectra, wanted_db: Samples, centres_hz: Floats, rate_hz: float, taps: int
) -> tuple[Samples, float]:
    """Truncates impulse responses to `taps`, and equalises them toward the band levels `wanted_db`.

    It returns the responses and the largest remaining error, in dB. The equalisation is zero-phase.
    """
    best, spectra = cut(spectra, taps)
    oddness = (wanted_db - np.median(wanted_db, axis=0))[:, centres_hz < 1000].std(axis=1)
    correction = corrector(spectra[oddness.argmin()], centres_hz, rate_hz, taps)
    responses, rows, worst_db = best, np.arange(len(best)), np.full(len(best), np.inf)
    for _ in range(MAX_ITERATIONS):
        lacking_db = wanted_db[rows] - band_levels_db(spectra, rate_hz, centres_hz)
        off_db = np.abs(lacking_db[:, centres_hz > MIN_CHECKED_HZ]).max(axis=1)
        better = off_db < worst_db[rows]
        best[rows[better]], worst_db[rows[better]] = responses[better], off_db[better]
        again = off_db > GOOD_ENOUGH_DB
        rows, lacking_db = rows[again], lacking_db[again].clip(-MAX_STEP_DB, MAX_STEP_DB)
        if not len(rows):
            break
        responses, spectra = cut(
            spectra[again] * np.exp((lacking_db @ correction).clip(-2, 2)), taps
        )
    return best, float(worst_db.max())
