"""Cuts responses short, and gives each third of an octave back the level that it had."""

import numpy as np

from treadle.engine.native import Samples
from treadle.plugins.binaural.alignment import Spectra
from treadle.plugins.binaural.sphere import Floats

BAND_CENTRES_HZ = 1000 * 2 ** (np.arange(-10, 13) / 3)
HALF_BAND = 2 ** (1 / 6)
# Lower bands are corrected too, but a few milliseconds cannot tell them apart.
LOWEST_CHECKED_HZ = 190
GOOD_ENOUGH_DB = 0.2
MOST_CORRECTION_DB = 6.0
MOST_ROUNDS = 8
FADE_SHARE = 1 / 8


def bands_below(top_hz: float) -> Floats:
    return np.asarray(BAND_CENTRES_HZ[top_hz >= BAND_CENTRES_HZ * HALF_BAND])


def powers_of(spectra: Spectra) -> Samples:
    return np.asarray(spectra.real**2 + spectra.imag**2, np.float32)


def band_levels_db(spectra: Spectra, rate_hz: float, centres_hz: Floats) -> Samples:
    """A bin on the edge of a band counts in part."""
    bins = np.arange(spectra.shape[-1])[:, None]
    centres = centres_hz * 2 * (len(bins) - 1) / rate_hz

    def share_below(edges: Floats) -> Floats:
        past = (edges - bins).clip(-1, 1)
        return np.asarray(0.5 + past - 0.5 * past * np.abs(past))

    weights = share_below(centres * HALF_BAND) - share_below(centres / HALF_BAND)
    weights = (weights / weights.sum(axis=0)).astype(np.float32)
    powers = powers_of(spectra).reshape(-1, len(bins)) @ weights
    return np.asarray(10 * np.log10(powers + 1e-12), np.float32)


def shortened(
    spectra: Spectra, wanted_db: Samples, centres_hz: Floats, rate_hz: float, taps: int
) -> tuple[Samples, float]:
    """Rows of `taps`, and the most that a band is off. Corrections leave the phase alone."""
    bins, fading = spectra.shape[-1], round(FADE_SHARE * taps)
    size = 2 * (bins - 1)
    fade = np.append(np.ones(taps - fading), np.hanning(2 * fading + 2)[fading + 1 : -1])
    octaves = np.log2(np.fft.rfftfreq(size, 1 / rate_hz).clip(1))
    spread = [np.interp(octaves, np.log2(centres_hz), band) for band in np.eye(len(centres_hz))]
    nepers = np.array(spread, np.float32) * np.float32(np.log(10) / 20)
    checked = centres_hz > LOWEST_CHECKED_HZ
    best = np.zeros((len(spectra), taps), np.float32)
    worst_db = np.full(len(spectra), np.inf)
    rows = np.arange(len(spectra))
    for _ in range(MOST_ROUNDS):
        cut = (np.fft.irfft(spectra)[:, :taps] * fade).astype(np.float32)
        spectra = np.fft.rfft(cut, size).astype(np.complex64, copy=False)
        lacking_db = wanted_db[rows] - band_levels_db(spectra, rate_hz, centres_hz)
        off_db = np.abs(lacking_db[:, checked]).max(axis=1)
        better = off_db < worst_db[rows]
        best[rows[better]], worst_db[rows[better]] = cut[better], off_db[better]
        again = off_db > GOOD_ENOUGH_DB
        rows, lacking_db = rows[again], lacking_db[again]
        if not len(rows):
            break
        corrections = lacking_db.clip(-MOST_CORRECTION_DB, MOST_CORRECTION_DB) @ nepers
        spectra = spectra[again] * np.exp(corrections)
    return best, float(worst_db.max())
