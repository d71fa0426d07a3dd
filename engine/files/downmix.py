"""Mixes several channels down to one, in ways that a reversed polarity cannot silence."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

# Frames by channels.
Sound = TypeVar("Sound", bound=NDArray[np.floating[Any]])

# Channels cancel if their sum has less than this fraction of the power that a sum of unrelated
# channels has. Two fall to it at a correlation of -0.5.
MIN_SUM_POWER_FRACTION = 0.5


def _energies(sound: Sound) -> NDArray[np.float64]:
    """Returns the energy of each channel."""
    energies: NDArray[np.float64] = np.einsum("ij,ij->j", sound, sound, dtype=np.float64)
    return energies


def loudest_channel(sound: Sound) -> Sound:
    """Returns the channel that has the most energy.

    Use it for measuring a spectrum, in which the mean of spaced microphones would leave notches.
    """
    channel: Sound = sound[:, np.argmax(_energies(sound))]  # type: ignore[assignment]
    return channel


def mono(sound: Sound) -> Sound:
    """Returns the mean of the channels, or the loudest channel if they cancel."""
    mean: Sound = sound.mean(axis=1)
    energy_of_sum = sound.shape[1] ** 2 * np.einsum("i,i", mean, mean, dtype=np.float64)
    cancels = energy_of_sum < MIN_SUM_POWER_FRACTION * _energies(sound).sum()
    return loudest_channel(sound) if cancels else mean
