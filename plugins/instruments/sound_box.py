"""Models the body resonances of a wooden string instrument, with a response that is flat on
average.

Each partial of a note falls on the slope of a different resonance. The slightest change of pitch
then makes some partials louder and others quieter, without which a bowed string sounds electronic.
"""

import functools

import numpy as np

from treadle.plugins.modal.modes import TIME_CONSTANTS_PER_DECAY, Modes
from treadle.plugins.sounding_object.voicing import Numbers

MIN_HZ, MAX_HZ = 30.0, 16_000.0
# A mode's frequency over its bandwidth. The low ones are wider, so that none rings for over 0.1 s.
QUALITY, MIN_BANDWIDTH_HZ = 40.0, 22.0
SPACING_IN_BANDWIDTHS = 1.8
# Neighbours of one sign cancel between them. Below this they alternate, so no note loses its root.
FIRST_NOTCH_HZ = 1100.0


@functools.cache
def modes() -> Modes:
    """Returns the resonant modes of the instrument body. They are random, but the same every time.

    The gains are for a continuous-time filter, so the kernel divides them by its sample rate.
    """
    rng, rising_hz = np.random.default_rng(0), [MIN_HZ]
    while rising_hz[-1] < MAX_HZ:
        spacing_hz = SPACING_IN_BANDWIDTHS * max(rising_hz[-1] / QUALITY, MIN_BANDWIDTH_HZ)
        rising_hz.append(rising_hz[-1] + spacing_hz * rng.uniform(0.6, 1.4))
    hz = np.array(rising_hz)
    rates_per_s = np.pi * np.maximum(hz / QUALITY, MIN_BANDWIDTH_HZ)
    alternating = (-1.0) ** np.arange(len(hz))
    signs = np.where(hz < FIRST_NOTCH_HZ, alternating, rng.choice([-1, 1], len(hz)))
    peaks = signs * rng.uniform(0.7, 1.7, len(hz))
    return Modes(hz, TIME_CONSTANTS_PER_DECAY / rates_per_s, 2 * rates_per_s * peaks)


def response(frequencies_hz: Numbers) -> Numbers:
    """Returns the sound box's gain for a steady sine at each frequency."""
    box, total = modes(), np.zeros(frequencies_hz.shape, complex)
    laplace = 2j * np.pi * frequencies_hz
    for hz, decay_s, gain in zip(box.frequencies_hz, box.decays_s, box.gains, strict=True):
        angular = 2 * np.pi * hz
        total += gain * angular / ((laplace + TIME_CONSTANTS_PER_DECAY / decay_s) ** 2 + angular**2)
    return np.abs(total)
