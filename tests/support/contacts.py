"""Holds resonating bodies for the contact plugins, and reads what those plugins do."""

import numpy as np

from benchmarks.shared.signals import RATE
from treadle import Patch, render
from treadle.plugins import Gain, Modes

# A mode of gain 0 does not give way.
RIGID = Modes(1000, 1, 0)
GLASS = Modes([520, 1430, 2750, 4400], [3, 2, 1.2, 0.7], [1, 0.6, 0.4, 0.2])
BOARD_HZ = np.linspace(200**0.5, 12_000**0.5, 60) ** 2
BOARD = Modes(BOARD_HZ, 60 / BOARD_HZ, np.cos(np.arange(60) ** 2))
STRIKE = [(0, "it.strike", 1)]


def read(signals, patch=None, *, seconds, rate=RATE, **options):
    """Renders up to two signals of any amplitude, and returns their samples, shaped (channels,
    frames).

    They pass through the headphone output 200 dB down, far below the limiter, and are scaled back.
    """
    patch = patch or Patch()
    patch.headphones(Gain(Gain(signals, gain_db=-100), gain_db=-100))
    result = render(patch, seconds=seconds, rate_hz=rate, **options)
    assert not [message for message in result.status.messages if "NaN" in message]
    return 1e10 * result.headphones.T.astype(float)


def force_and_velocity(node, patch=None, **options):
    """Renders a contact node, and returns its force in N and its velocity in m/s."""
    return read([node.force_n, node.velocity_mps], patch, **options)


def sound_and_force(node, patch=None, **options):
    """Renders a contact node, and returns its sound and its force in N."""
    return read([node, node.force_n], patch, **options)


def landings(force_n):
    """Returns the first frame of each contact in a force signal."""
    return np.flatnonzero(np.diff(force_n > 0, prepend=False) & (force_n > 0))
