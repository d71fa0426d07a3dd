"""Reads the real recordings under TREADLE_DATA, and mixes floor microphones from them."""

import os
import sys
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray
from scipy import signal

from benchmarks.shared.timing import RATE_HZ

Audio = NDArray[np.float64]


def data_folder() -> Path | None:
    """Returns the folder that TREADLE_DATA names, or None if that is not set."""
    folder = os.environ.get("TREADLE_DATA")
    return Path(folder) if folder else None


def required_data(*subfolders: str) -> Path:
    """Returns the TREADLE_DATA folder, or ends the command unless it has all these subfolders."""
    folder = data_folder()
    if folder is None or not all((folder / name).is_dir() for name in subfolders):
        sys.exit(f"Set TREADLE_DATA to a folder that holds {' and '.join(subfolders)}.")
    return folder


def audio_files(pattern: str) -> list[Path]:
    """Returns the audio files under TREADLE_DATA that match a glob pattern, sorted."""
    folder = data_folder()
    paths = folder.glob(pattern) if folder else ()
    return sorted(path for path in paths if path.suffix in (".flac", ".mp3", ".ogg", ".wav"))


def load(path: Path) -> Audio:
    """Reads an audio file, and returns it as frames by channels at 48 kHz."""
    samples, rate_hz = soundfile.read(path, always_2d=True)
    return np.asarray(soxr.resample(samples, rate_hz, RATE_HZ))


def decibels(amplitude: float) -> float:
    """Returns an amplitude in dB. Zero gives -240."""
    return float(20 * np.log10(amplitude + 1e-12))


def without_rumble(samples: Audio) -> Audio:
    """Returns the samples high-passed at 80 Hz."""
    return signal.sosfilt(signal.butter(2, 80, "hp", fs=RATE_HZ, output="sos"), samples, axis=0)


def background(
    frames: int,
    channels: int,
    noise_db: float,
    hum_db: float,
    mains_hz: float = 50,
    colour: float = 0.5,
    seed: int = 0,
) -> Audio:
    """Returns noise and mains hum with harmonics, each at its RMS level.

    A `colour` of 0 is white noise, 0.5 pink and 1 brown.
    """
    rng = np.random.default_rng(seed)
    spectrum = np.fft.rfft(rng.normal(size=(frames, channels)), axis=0)
    spectrum /= np.maximum(np.fft.rfftfreq(frames, 1 / RATE_HZ), 20)[:, None] ** colour
    noise = np.fft.irfft(spectrum, frames, axis=0)
    angle = 2 * np.pi * mains_hz * np.arange(frames)[:, None] / RATE_HZ
    hum = sum(np.sin(k * angle + rng.uniform(0, 7, channels)) / k for k in (1, 2, 3, 5, 7))
    mixed = noise / noise.std() * 10 ** (noise_db / 20) + hum / np.std(hum) * 10 ** (hum_db / 20)
    return np.asarray(mixed)


def onset_frame(samples: Audio) -> int:
    """Returns the first frame that reaches a tenth of the peak."""
    return int(np.argmax(np.abs(samples) >= 0.1 * np.abs(samples).max()))


def cut_step(step: Audio, max_lead_frames: int, max_frames: int) -> tuple[Audio, int]:
    """Returns a step cut to length, with a peak of 1 and a faded end, and the frame of its
    onset."""
    lead = min(onset := onset_frame(step), max_lead_frames)
    cut = step[onset - lead :][:max_frames] / np.abs(step).max()
    return cut * np.minimum(np.arange(len(cut))[::-1] / 480, 1), lead


def floor_mix(
    steps: list[Audio], peaks_db: list[float], gap_s: float = 0.7, seed: int = 0
) -> tuple[Audio, list[int]]:
    """Returns a simulated four-microphone recording of the steps, one after another, and the frame
    of each step's onset.

    The nearest microphone is chosen at random for each step.
    """
    rng = np.random.default_rng(seed)
    gap = round(gap_s * RATE_HZ)
    mix, onsets = np.zeros((gap * (len(steps) + 2), 4)), []
    for number, (step, peak_db) in enumerate(zip(steps, peaks_db, strict=True), 1):
        cut, lead = cut_step(step, gap // 4, gap - gap // 4)
        cut *= 10 ** (peak_db / 20)
        for distance, mic in enumerate(rng.permutation(4)):
            start = number * gap - lead + 70 * distance
            mix[start : start + len(cut), mic] += cut / (1 + distance)
        onsets.append(number * gap)
    return mix, onsets
