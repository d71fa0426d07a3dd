"""Converts between HRTF sets and the features (cues) that the generator learns: a delay and a
spectrum in dB, for each direction and ear.

Cues are arrays of shape (directions, 2, CHANNELS). Channel 0 is half of the interaural time
difference, positive for the later ear. The other channels are the levels at the frequencies
BANDS_HZ.
"""

import numpy as np
from numpy.typing import NDArray

from treadle.plugins.binaural import Hrtf
from treadle.plugins.binaural.alignment import MIN_LEAD_FRAMES, delayed, onsets_frames
from treadle.plugins.binaural.sphere import Floats

Cues = NDArray[np.float32]

RATE_HZ, FFT_SIZE = 44_100, 256
# Beyond these bins, 340 Hz and 20 kHz, measurements show the loudspeaker and not the head.
FIRST_BIN, LAST_BIN = 2, 116
BANDS_HZ = np.arange(FIRST_BIN, LAST_BIN + 1) * RATE_HZ / FFT_SIZE
CHANNELS = 1 + len(BANDS_HZ)
# The number of channels that are compared: the lag, and the bands up to 16 kHz.
HEARD_CHANNELS = 1 + int((BANDS_HZ <= 16_000).sum())
# Beside the bands, 40 µs of interaural delay then counts about as much as 1 dB in all of them.
LAG_UNIT_S = 2e-6
FLOOR_DB = -50.0
TAPS, FADE_TAPS = 200, 40
ONSET_FRAME, MAX_LAG_FRAMES = 32, 24


def cues_of(hrtf: Hrtf, directions_deg: Floats) -> Cues:
    """Returns an HRTF set's cues (each ear's delay and spectrum in dB) at these directions,
    whatever the set's own sample rate and measurement grid.

    The levels are normalised so that their mean over the bands up to 16 kHz is 0 dB.
    """
    responses, delays_s = hrtf.at(directions_deg)
    # A set of a low rate repeats its highest band.
    cycles_per_tap = np.minimum(BANDS_HZ / hrtf.rate_hz, 0.46)
    phasors = np.exp(-2j * np.pi * np.outer(np.arange(responses.shape[-1]), cycles_per_tap))
    sizes = np.abs(responses.reshape(-1, len(phasors)) @ phasors).reshape(len(responses), 2, -1)
    levels_db = 20 * np.log10(np.maximum(sizes, 1e-6 * sizes.max() + 1e-300))
    levels_db -= levels_db[..., : HEARD_CHANNELS - 1].mean()
    lags = (delays_s - delays_s[:, ::-1]) / 2 / LAG_UNIT_S
    return np.dstack([lags, np.maximum(levels_db, FLOOR_DB)]).astype(np.float32)


def hrtf_of(cues: Cues, directions_deg: Floats, name: str, credit: str = "") -> Hrtf:
    """Builds an HRTF set of minimum-phase impulse responses from cues (each ear's delay and
    spectrum in dB).

    The delays are built into the responses, since much software ignores SOFA's delay field.
    """
    edges = (FIRST_BIN, FFT_SIZE // 2 - LAST_BIN)
    nepers = np.pad(cues[..., 1:], [(0, 0), (0, 0), edges], "edge") * np.float32(np.log(10) / 20)
    cepstra = np.fft.irfft(nepers)[..., : FFT_SIZE // 2 + 1]
    cepstra[..., 1:-1] *= 2
    size = 2 * FFT_SIZE
    spectra = np.exp(np.fft.rfft(cepstra, size)).astype(np.complex64, copy=False)
    # A delay by part of a frame would ring for long if anything were left at half the rate.
    spectra[..., 2 * LAST_BIN :] *= np.cos(np.linspace(0, np.pi / 2, 2 * edges[1] + 1)) ** 2
    # A dull response takes longer to rise, which already makes a part of its lag.
    spectra = delayed(spectra, np.array(float(MIN_LEAD_FRAMES)), size)
    lags_frames = (cues[..., 0] - cues[:, ::-1, 0]) / 2 * LAG_UNIT_S * RATE_HZ
    wanted_frames = ONSET_FRAME + lags_frames.clip(-MAX_LAG_FRAMES, MAX_LAG_FRAMES)
    spectra = delayed(spectra, wanted_frames - onsets_frames(spectra, size), size)
    responses = np.fft.irfft(spectra, size)[..., :TAPS]
    responses[..., -FADE_TAPS:] *= np.hanning(2 * FADE_TAPS + 1)[FADE_TAPS:-1]
    return Hrtf(directions_deg, responses, RATE_HZ, name=name, credit=credit)


def heard(cues: Cues) -> Cues:
    """Returns the part of HRTF cues (delays and spectra in dB) that is used to compare sets: the
    bands above 16 kHz are dropped, and the mean level is subtracted.
    """
    part = cues[..., :HEARD_CHANNELS].copy()
    part[..., 1:] -= part[..., 1:].mean(axis=(-3, -2, -1), keepdims=True)
    return part


def spectral_distance_db(one: Cues, other: Cues) -> float:
    """Returns the log-spectral distance between two sets of cues.

    It is the RMS over directions, ears and bands, at equal overall levels.
    """
    return float(np.sqrt(np.mean(heard(one - other)[..., 1:] ** 2)))
