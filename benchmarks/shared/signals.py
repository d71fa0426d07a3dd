"""Makes test signals and simple patches, and measures levels and frequencies."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle import Patch, Signal

RATE = 48_000
Sound = NDArray[np.floating[Any]]


def db(amplitude: Any) -> Any:
    """Returns an amplitude, or an array of them, in dB. Zero gives -600."""
    return 20 * np.log10(amplitude + 1e-30)


def peak_db(samples: Sound) -> float:
    """Returns the level of the largest sample, in dBFS."""
    return db(np.abs(samples).max())


def rms_db(samples: Sound) -> float:
    """Returns the RMS level of the samples, in dBFS."""
    return db(np.sqrt(np.mean(np.square(samples, dtype=float))))


def error_db(found: Sound, expected: Sound) -> float:
    """Returns the RMS level of the difference between two sounds, relative to the expected one."""
    return rms_db(found - expected) - rms_db(expected)


def sine(frequency_hz: float, seconds: float, amplitude: float = 1.0, rate: int = RATE) -> Sound:
    """Returns a sine that starts at phase 0."""
    return amplitude * np.sin(2 * np.pi * frequency_hz * np.arange(round(seconds * rate)) / rate)


def impulse(seconds: float, rate: int = RATE) -> Sound:
    """Returns one sample of 1, followed by silence."""
    samples = np.zeros(round(seconds * rate))
    samples[0] = 1
    return samples


def noise(seconds: float, level: float = 0.1, seed: int = 0) -> Sound:
    """Returns seeded Gaussian white noise at 48 kHz, whose RMS is `level`."""
    return level * np.random.default_rng(seed).normal(size=round(seconds * RATE))


def strongest_hz(samples: Sound, rate: int = RATE) -> float:
    """Returns the frequency of the highest peak in the spectrum."""
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 8 * len(samples)))
    return np.argmax(spectrum) * rate / (8 * len(samples))


def centroid_hz(samples: Sound, rate: int = RATE) -> float:
    """Returns the mean frequency of the spectrum, weighted by power."""
    power = np.abs(np.fft.rfft(samples)) ** 2
    return np.average(np.fft.rfftfreq(len(samples), 1 / rate), weights=power)


def knock(seed: int = 0) -> Sound:
    """Returns a made-up step on a board: a burst of noise over a thud."""
    time_s = np.arange(RATE // 5) / RATE
    burst = noise(0.2, 0.4, seed) * np.exp(-time_s / 0.004)
    return burst + 0.5 * np.sin(2 * np.pi * 140 * time_s) * np.exp(-time_s / 0.02)


def to_headphones(make: Callable[[Signal], Signal], mics: int = 1) -> Patch:
    """Returns a patch that sends `make(microphones)` to the headphones."""
    patch = Patch()
    patch.headphones(make(patch.mics(mics)))
    return patch


def straight_through(patch: Patch) -> None:
    """Sends the microphones unchanged to both the headphones and the shaker."""
    mics = patch.mics()
    patch.headphones(mics)
    patch.shaker(mics)
