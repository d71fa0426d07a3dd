"""One channel from several, in ways that a reversed polarity cannot silence."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

# Frames by channels.
Sound = TypeVar("Sound", bound=NDArray[np.floating[Any]])

# Of the power that a sum of unrelated channels has. Two fall to it at a correlation of -0.5.
MIN_POWER_LEFT = 0.5


def _energies(sound: Sound) -> NDArray[np.float64]:
    energies: NDArray[np.float64] = np.einsum("ij,ij->j", sound, sound, dtype=np.float64)
    return energies


def loudest_channel(sound: Sound) -> Sound:
    """For measuring a spectrum, in which the mean of spaced microphones would leave notches."""
    channel: Sound = sound[:, np.argmax(_energies(sound))]  # type: ignore[assignment]
    return channel


def mono(sound: Sound) -> Sound:
    """The mean of the channels, or the loudest if they cancel."""
    mean: Sound = sound.mean(axis=1)
    energy_of_sum = sound.shape[1] ** 2 * np.einsum("i,i", mean, mean, dtype=np.float64)
    cancels = energy_of_sum < MIN_POWER_LEFT * _energies(sound).sum()
    return loudest_channel(sound) if cancels else mean
