"""Real recordings under TREADLE_DATA, and floor-microphone mixes made from them."""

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
    folder = os.environ.get("TREADLE_DATA")
    return Path(folder) if folder else None


def required_data(*subfolders: str) -> Path:
    """Ends the command unless they are all there."""
    folder = data_folder()
    if folder is None or not all((folder / name).is_dir() for name in subfolders):
        sys.exit(f"Set TREADLE_DATA to a folder that holds {' and '.join(subfolders)}.")
    return folder


def audio_files(pattern: str) -> list[Path]:
    folder = data_folder()
    paths = folder.glob(pattern) if folder else ()
    return sorted(path for path in paths if path.suffix in (".flac", ".mp3", ".ogg", ".wav"))


def load(path: Path) -> Audio:
    """Frames by channels, at 48 kHz."""
    samples, rate_hz = soundfile.read(path, always_2d=True)
    return np.asarray(soxr.resample(samples, rate_hz, RATE_HZ))


def decibels(amplitude: float) -> float:
    return float(20 * np.log10(amplitude + 1e-12))


def without_rumble(samples: Audio) -> Audio:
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
    """Noise (colour 0 is white, 0.5 pink, 1 brown) and hum with harmonics, at RMS levels."""
    chance = np.random.default_rng(seed)
    spectrum = np.fft.rfft(chance.normal(size=(frames, channels)), axis=0)
    spectrum /= np.maximum(np.fft.rfftfreq(frames, 1 / RATE_HZ), 20)[:, None] ** colour
    noise = np.fft.irfft(spectrum, frames, axis=0)
    angle = 2 * np.pi * mains_hz * np.arange(frames)[:, None] / RATE_HZ
    hum = sum(np.sin(k * angle + chance.uniform(0, 7, channels)) / k for k in (1, 2, 3, 5, 7))
    mixed = noise / noise.std() * 10 ** (noise_db / 20) + hum / np.std(hum) * 10 ** (hum_db / 20)
    return np.asarray(mixed)


def onset_frame(samples: Audio) -> int:
    """The first at a tenth of the peak."""
    return int(np.argmax(np.abs(samples) >= 0.1 * np.abs(samples).max()))


def cut_step(step: Audio, most_lead: int, most_frames: int) -> tuple[Audio, int]:
    """With a peak of 1 and a faded end. Also gives how many frames come before its onset."""
    lead = min(onset := onset_frame(step), most_lead)
    cut = step[onset - lead :][:most_frames] / np.abs(step).max()
    return cut * np.minimum(np.arange(len(cut))[::-1] / 480, 1), lead


def floor_mix(
    steps: list[Audio], peaks_db: list[float], gap_s: float = 0.7, seed: int = 0
) -> tuple[Audio, list[int]]:
    """Four microphones, a different one nearest each step. Also gives each step's onset."""
    chance = np.random.default_rng(seed)
    gap = round(gap_s * RATE_HZ)
    mix, onsets = np.zeros((gap * (len(steps) + 2), 4)), []
    for number, (step, peak_db) in enumerate(zip(steps, peaks_db, strict=True), 1):
        cut, lead = cut_step(step, gap // 4, gap - gap // 4)
        cut *= 10 ** (peak_db / 20)
        for distance, mic in enumerate(chance.permutation(4)):
            start = number * gap - lead + 70 * distance
            mix[start : start + len(cut), mic] += cut / (1 + distance)
        onsets.append(number * gap)
    return mix, onsets
