"""Converts between a hit of 0.4 s at 16 kHz and the spectrogram that the GAN reads and writes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from treadle.engine.native import Samples

RATE_HZ = 16_000
HIT_FRAMES = 6400
WINDOW_FRAMES, HOP_FRAMES = 512, 128
# The first column is the first whose window reaches the hit. The bin at 8 kHz is left out.
LEAD_FRAMES = WINDOW_FRAMES - HOP_FRAMES
COLUMNS, BINS = 52, 256
# The lowest level, against the strongest cell: -80 dB.
FLOOR = 1e-4

Spectra = NDArray[np.complex64]

WINDOW = np.hanning(WINDOW_FRAMES + 1)[:-1].astype(np.float32)
OVERLAP = WINDOW_FRAMES // HOP_FRAMES
PADDED_FRAMES = (COLUMNS + OVERLAP - 1) * HOP_FRAMES


def analysed(padded: Samples) -> Spectra:
    """Returns the STFT of samples that are already padded, with shape (time steps, bins)."""
    pieces = sliding_window_view(padded, WINDOW_FRAMES)[::HOP_FRAMES]
    return np.fft.rfft(pieces * WINDOW)[:, :BINS].astype(np.complex64, copy=False)


def spectra_of(hit: Samples) -> Spectra:
    """Pads an impact sound to the fixed length, and returns its STFT, with shape
    (time steps, bins).
    """
    padded = np.zeros(PADDED_FRAMES, np.float32)
    padded[LEAD_FRAMES : LEAD_FRAMES + len(hit)] = hit
    return analysed(padded)


def sound_of(spectra: Spectra) -> Samples:
    """Returns the impact sound whose STFT is nearest to `spectra`: the inverse STFT by overlap-add.

    The sound is taken to be silent before its start.
    """
    pieces = (np.fft.irfft(spectra, WINDOW_FRAMES) * WINDOW).reshape(COLUMNS, OVERLAP, -1)
    hops = np.zeros((COLUMNS + OVERLAP - 1, HOP_FRAMES), np.float32)
    for part in range(OVERLAP):
        hops[part : part + COLUMNS] += pieces[:, part]
    hops *= np.float32(HOP_FRAMES / np.sum(WINDOW**2))
    return hops.ravel()[LEAD_FRAMES : LEAD_FRAMES + HIT_FRAMES]


def levels_of(magnitudes: Samples) -> Samples:
    """Converts STFT magnitudes to the log magnitudes that the networks work on.

    They are in nepers above a floor that lies 80 dB below the peak.
    """
    return np.asarray(np.log1p(magnitudes / (FLOOR * magnitudes.max())), np.float32)
