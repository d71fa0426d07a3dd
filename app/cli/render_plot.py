"""Draws a render as waveforms and a spectrogram, which it gathers in bounded memory."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from treadle.engine.files.figures import save_picture
from treadle.engine.native import Samples

WINDOW_FRAMES, HOP_FRAMES = 1024, 256
MAX_COLUMNS = 4096


class RenderPlot:
    """Gathers a render, chunk by chunk, into the columns of a picture.

    Each column holds maxima: the positive and negative peaks of the headphones and of the shaker,
    and then the magnitude spectrum.
    """

    def __init__(self, rate_hz: int, expected_frames: int) -> None:
        self._rate_hz = rate_hz
        self._hops_per_column = 1 + expected_frames // (HOP_FRAMES * MAX_COLUMNS)
        self._columns = np.zeros((MAX_COLUMNS + 1, 4 + WINDOW_FRAMES // 2), np.float32)
        self._unused = np.zeros((WINDOW_FRAMES // 2, 3), np.float32)
        self._hops = 0

    def add(self, frames: Samples) -> None:
        """Adds the next chunk of audio to the plot's waveform peaks and spectrogram.

        `frames` is shaped (frames, 3), with the channels left, right and shaker.
        """
        frames = np.concatenate([self._unused, frames])
        count = max((len(frames) - WINDOW_FRAMES) // HOP_FRAMES + 1, 0)
        self._unused = frames[count * HOP_FRAMES :]
        if count == 0:
            return
        windows = np.lib.stride_tricks.sliding_window_view(frames, WINDOW_FRAMES, 0)[::HOP_FRAMES]
        middle = windows[:, :, WINDOW_FRAMES // 2 :][:, :, :HOP_FRAMES]
        headphones, shaker = middle[:, :2].reshape(count, -1), middle[:, 2]
        spectrum = np.fft.rfft(windows[:, :2].mean(axis=1) * np.hanning(WINDOW_FRAMES))[:, 1:]
        peaks = [headphones.max(1), -headphones.min(1), shaker.max(1), -shaker.min(1)]
        rows = np.column_stack([*peaks, np.abs(spectrum)]).astype(np.float32)
        targets = (self._hops + np.arange(count)) // self._hops_per_column
        np.maximum.at(self._columns, np.minimum(targets, MAX_COLUMNS), rows)
        self._hops += count

    def save(self, path: Path, title: str) -> None:
        """Draws what has been added, and writes the picture to `path`."""
        from matplotlib.figure import Figure

        columns = self._columns[: max(-(-self._hops // self._hops_per_column), 2)]
        times_s: NDArray[np.float64] = np.arange(len(columns), dtype=float)
        times_s *= self._hops_per_column * HOP_FRAMES / self._rate_hz
        figure = Figure(figsize=(12, 7), layout="constrained")
        headphones, spectrum, shaker = figure.subplots(3, sharex=True, height_ratios=[1, 2, 1])
        for axes, first, label in ((headphones, 0, "Headphones"), (shaker, 2, "Shaker")):
            axes.fill_between(times_s, -columns[:, first + 1], columns[:, first], linewidth=0.4)
            axes.set(ylabel=label, ylim=(-1, 1))
        level_db = 20 * np.log10(columns[:, 4:].T / (WINDOW_FRAMES / 4) + 1e-9)
        top_db = max(float(level_db.max()), -60)
        frequencies_hz = np.fft.rfftfreq(WINDOW_FRAMES, 1 / self._rate_hz)[1:]
        mesh = spectrum.pcolormesh(
            times_s, frequencies_hz, level_db, vmin=top_db - 70, vmax=top_db, cmap="magma"
        )
        mesh.set_rasterized(True)
        spectrum.set(yscale="log", ylim=(frequencies_hz[0], frequencies_hz[-1]), ylabel="Hz")
        figure.colorbar(mesh, ax=spectrum, label="dBFS", pad=0.01)
        shaker.set(xlabel="Seconds", xlim=(0, times_s[-1]))
        headphones.set_title(title)
        save_picture(figure, path)
