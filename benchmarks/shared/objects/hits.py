"""Synthesises hits from known modes, and measures the errors of a fit to them."""

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.shared.signals import Sound
from treadle.plugins import Modes


def hit_of(
    modes: Modes,
    seconds: float,
    rate: int = 48_000,
    snr_db: float | None = None,
    seed: int = 0,
    phases: ArrayLike = 0.0,
) -> Sound:
    """Returns the sum of the modes' decaying sines, with white noise if `snr_db` is given.

    `snr_db` is the mean power of the whole clip over that of the noise.
    """
    times = np.arange(round(seconds * rate)) / rate
    sound = np.zeros(len(times))
    rows = zip(modes.frequencies_hz, modes.decays_s, modes.gains, strict=True)
    for (hz, decay_s, gain), phase in zip(rows, np.broadcast_to(phases, len(modes)), strict=True):
        sound += gain * 1000 ** (-times / decay_s) * np.sin(2 * np.pi * hz * times + phase)
    return sound if snr_db is None else with_noise(sound, snr_db, seed)


def with_noise(sound: Sound, snr_db: float, seed: int = 0) -> Sound:
    """Returns a sound with white noise added, `snr_db` below its mean power."""
    noise = np.random.default_rng(seed).standard_normal(sound.shape)
    return sound + noise * np.sqrt(np.mean(sound**2)) * 10 ** (-snr_db / 20)


def random_modes(rng: np.random.Generator, pair_spacing: float) -> Modes:
    """Returns twelve random modes whose gains span 30 dB, and four more that each lie close in
    frequency to one of them.

    `pair_spacing` is the distance within such a pair, in half-power bandwidths.
    """
    hz = np.geomspace(150, 12_000, 12) * rng.uniform(0.87, 1.15, 12)
    decays_s = np.exp(rng.uniform(np.log(0.1), np.log(2), 12))
    gains = 0.1 * 10 ** rng.uniform(-1.5, 0, 12)
    paired = rng.choice(12, 4, replace=False)
    bandwidths_hz = np.log(1000) / (np.pi * decays_s[paired])
    hz = np.append(hz, hz[paired] + pair_spacing * bandwidths_hz)
    decays_s = np.append(decays_s, decays_s[paired] * rng.uniform(0.8, 1.25, 4))
    gains = np.append(gains, gains[paired] * rng.uniform(0.5, 1, 4))
    order = np.argsort(hz)
    return Modes(hz[order], decays_s[order], gains[order])


def worst_errors(found: Modes, true: Modes) -> tuple[float, float]:
    """Returns the worst relative errors of frequency and of decay time between fitted and true
    modes.

    The modes are matched one to one. Both errors are infinite if too few modes were found.
    """
    from scipy.optimize import linear_sum_assignment

    if len(found) < len(true):
        return np.inf, np.inf
    pitch = np.abs(found.frequencies_hz / true.frequencies_hz[:, None] - 1)
    decay = np.abs(found.decays_s / true.decays_s[:, None] - 1)
    pairs = linear_sum_assignment(pitch)
    return pitch[pairs].max(), decay[pairs].max()
