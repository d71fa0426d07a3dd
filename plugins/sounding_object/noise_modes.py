"""Approximates the residual noise of a recorded hit by many quickly decaying modes.

Played back as a sample, the noise would suit only hits. As modes it also responds to a scrape, a
soft mallet and transposition, in every node that plays the object.
"""

import numpy as np
from numpy.typing import NDArray

from treadle.engine.native import Samples
from treadle.plugins.modal.modes import TIME_CONSTANTS_PER_DECAY, Modes

# The click at the start and what lingers are too unlike for one decay time.
CLICK_S = 0.008
CLICK_MODES, LINGERING_MODES = 24, 104
MAX_MODES = CLICK_MODES + LINGERING_MODES
MODES_TIMED_TOGETHER = 3
MIN_HZ, MAX_HZ, KNEE_HZ = 30.0, 18_000.0, 600.0
MIN_ENERGY_FRACTION = 1e-7


def noise_modes(samples: Samples, rate_hz: int) -> Modes:
    """Returns modes that match the energy and the temporal centroid of `samples` in each frequency
    band.
    """
    times_s = np.arange(len(samples)) / rate_hz
    early = np.cos(np.pi / 2 * np.clip(times_s / CLICK_S - 0.5, 0, 1))
    click = _band_modes(samples * early, rate_hz, CLICK_MODES)
    lingering = _band_modes(samples * np.sqrt(1 - early**2), rate_hz, LINGERING_MODES)
    frequencies_hz, mean_times_s, energies = np.concatenate([click, lingering], axis=1)
    decays_s = np.clip(2 * TIME_CONSTANTS_PER_DECAY * mean_times_s, 0.002, 5)
    gains = np.sqrt(4 * TIME_CONSTANTS_PER_DECAY * energies / decays_s)
    # With like signs they would add up to one sharp click.
    gains *= np.random.default_rng(0).choice([-1, 1], len(gains))
    kept = energies >= MIN_ENERGY_FRACTION * energies.sum()
    return Modes(frequencies_hz[kept], decays_s[kept], gains[kept])


def _band_modes(samples: NDArray[np.floating], rate_hz: int, count: int) -> NDArray[np.float64]:
    """Returns an array of shape (3, count) that holds, for each frequency band of `samples`, a
    random frequency in it, its temporal centroid in seconds and its energy.

    The bands widen with frequency, like auditory critical bands.
    """
    size = max(2 * len(samples), rate_hz // 4)
    spectrum = np.fft.rfft(samples.astype(float), size)
    timed = np.fft.rfft(samples * np.arange(len(samples)) / rate_hz, size)
    top_hz = min(MAX_HZ, 0.48 * rate_hz)
    edges_hz = np.geomspace(MIN_HZ + KNEE_HZ, top_hz + KNEE_HZ, count + 1) - KNEE_HZ
    firsts = np.round(edges_hz * size / rate_hz).astype(int)
    energies, moments = (
        np.add.reduceat((each * spectrum.conj()).real, firsts)[:-1] * 2 / (size * rate_hz)
        for each in (spectrum, timed)
    )
    # One mode's band is too narrow to time a short sound.
    band = np.ones(MODES_TIMED_TOGETHER)
    mean_times_s = np.convolve(moments, band, "same") / (
        np.convolve(energies, band, "same") + 1e-300
    )
    frequencies_hz = np.random.default_rng(count).uniform(edges_hz[:-1], edges_hz[1:])
    return np.stack([frequencies_hz, mean_times_s, energies])
