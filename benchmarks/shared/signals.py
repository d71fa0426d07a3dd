"""Test signals and measurements."""

import numpy as np

from treadle import Patch

RATE = 48_000


def db(amplitude):
    return 20 * np.log10(amplitude + 1e-30)


def peak_db(samples):
    return db(np.abs(samples).max())


def rms_db(samples):
    return db(np.sqrt(np.mean(np.square(samples, dtype=float))))


def error_db(found, expected):
    return rms_db(found - expected) - rms_db(expected)


def sine(frequency_hz, seconds, amplitude=1.0, rate=RATE):
    return amplitude * np.sin(2 * np.pi * frequency_hz * np.arange(round(seconds * rate)) / rate)


def impulse(seconds, rate=RATE):
    samples = np.zeros(round(seconds * rate))
    samples[0] = 1
    return samples


def noise(seconds, level=0.1, seed=0):
    return level * np.random.default_rng(seed).normal(size=round(seconds * RATE))


def strongest_hz(samples, rate=RATE):
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), 8 * len(samples)))
    return np.argmax(spectrum) * rate / (8 * len(samples))


def centroid_hz(samples, rate=RATE):
    power = np.abs(np.fft.rfft(samples)) ** 2
    return np.average(np.fft.rfftfreq(len(samples), 1 / rate), weights=power)


def knock(seed=0):
    """A step on a board: a burst of noise over a thud."""
    time_s = np.arange(RATE // 5) / RATE
    burst = noise(0.2, 0.4, seed) * np.exp(-time_s / 0.004)
    return burst + 0.5 * np.sin(2 * np.pi * 140 * time_s) * np.exp(-time_s / 0.02)


def to_headphones(make, mics=1):
    """A patch of make(microphones)."""
    patch = Patch()
    patch.headphones(make(patch.mics(mics)))
    return patch


def straight_through(patch):
    mics = patch.mics()
    patch.headphones(mics)
    patch.shaker(mics)
