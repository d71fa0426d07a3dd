"""Taps a sounding object, and measures how far it is from a recorded hit."""

import numpy as np
from scipy import signal

from benchmarks.shared.objects.hits import hit_of
from benchmarks.shared.timing import RATE_HZ
from treadle.plugins.modal.modes import Modes
from treadle.studio.objects.design.targets import bark
from treadle.studio.objects.mesh.arrays import Reals

HEARD_S, FRAME_S, BANDS = 1.0, 0.02, 24


def tapped(modes: Modes) -> tuple[Reals, int]:
    """Returns one second of these modes after an impulse, and its rate."""
    gains = modes.gains * (modes.frequencies_hz < 20_000)
    return hit_of(Modes(modes.frequencies_hz, modes.decays_s, gains), HEARD_S, RATE_HZ), RATE_HZ


def loudness(samples: Reals, rate_hz: int) -> Reals:
    """Returns a sound's loudness pattern, shaped (Bark bands, frames) and scaled to a sum of 1.

    It is computed from the waveform alone, so it is independent of the objective that stiffness
    optimisation minimises.
    """
    hop, frames = round(FRAME_S * rate_hz), round(HEARD_S / FRAME_S)
    padded = np.pad(samples, (hop, (frames + 1) * hop))[: (frames + 1) * hop]
    hz, _, powers = signal.spectrogram(padded, rate_hz, "hann", 2 * hop, hop, detrend=False)
    bands = 10 ** -(2 * abs(np.arange(BANDS)[:, None] + 0.5 - bark(hz))) @ powers
    heard = np.maximum((bands / bands.max()) ** 0.3 - 1e-5**0.3, 0)
    return np.asarray(heard / heard.sum())


def distance(one: Reals, other: Reals) -> float:
    """Returns the total variation distance between two normalised loudness patterns: the fraction
    of the loudness that lies in different bands or frames."""
    return float(abs(one - other).sum() / 2)
