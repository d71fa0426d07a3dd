"""Computes the columns of the page's spectrogram."""

import numpy as np

from treadle.engine.native import Samples

MIN_HZ, MAX_HZ, BANDS = 30.0, 20_000.0, 192
FLOOR_DB = -110.0
WINDOW_S = 0.085


class Spectrum:
    """Measures the latest output in bands that are spaced logarithmically from 30 Hz to 20 kHz."""

    def __init__(self, rate_hz: int) -> None:
        self.rate_hz = rate_hz
        size = 2 ** round(np.log2(WINDOW_S * rate_hz))
        window = np.hanning(size)
        self._window = 2 * window / window.sum()  # a full-scale sine reads 0 dB
        self._recent = np.zeros((size, 2), np.float32)
        edges = np.geomspace(MIN_HZ, MAX_HZ, BANDS + 1) * size / rate_hz
        self._centres = np.sqrt(edges[1:] * edges[:-1])
        self._is_wide = (np.diff(edges) >= 1) & (edges[1:] < size // 2)
        self._first_bins = np.minimum(np.ceil(edges).astype(int), size // 2)

    def column(self, headphones: Samples) -> bytes:
        """Adds new stereo frames, and returns one spectrogram column with a byte for each band.

        A byte is the band's level in dB, scaled from 0 at the lowest level shown to 255 at full
        scale.
        """
        self._recent = np.concatenate([self._recent, headphones])[-len(self._recent) :]
        bins = np.abs(np.fft.rfft(self._recent.T * self._window)).max(axis=0)
        narrow = np.interp(self._centres, np.arange(len(bins)), bins, right=0)
        bands = np.where(self._is_wide, np.maximum.reduceat(bins, self._first_bins)[:-1], narrow)
        fractions = 1 - 20 * np.log10(bands + 1e-12) / FLOOR_DB
        return bytes(np.rint(255 * fractions.clip(0, 1)).astype(np.uint8))
