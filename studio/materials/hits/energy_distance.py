"""Defines the spectral energy distance of Gritsenko and others (2020), as a loss for the GAN that
generates impact sounds.

The discriminator sees log magnitudes, in which a partial that is 15 dB too weak is a small error.
This loss corrects the balance between the loud parts of the spectrogram, and its repulsive term
keeps the generated hits as varied as the real ones.
"""

import numpy as np
import torch
from torch import Tensor

from treadle.plugins.material_hits.spectrogram import BINS, COLUMNS

BAND_EDGES = (4, 8, 14, 22, 34, 50, 72, 104, 144, 192)
SPAN_EDGES = (4, 7, 12, 20, 32)
# The floor of each band and span, as a fraction of the hit's energy: -45 dB.
MIN_ENERGY_FRACTION = 3e-5


def pooling(length: int, edges: tuple[int, ...]) -> Tensor:
    """Returns the matrix that sums `length` values into groups, divided at `edges`."""
    return torch.eye(len(edges) + 1)[np.digitize(np.arange(length), edges)]


_BANDS, _SPANS = pooling(BINS, BAND_EDGES), pooling(COLUMNS, SPAN_EDGES)


def balance(levels: Tensor) -> Tensor:
    """Pools each spectrogram into coarse frequency bands and time spans, and returns the level of
    each cell in nepers relative to the spectrogram's total energy.
    """
    energies = (_SPANS.T @ torch.expm1(levels).square() @ _BANDS).flatten(1)
    return torch.log(energies / (energies.sum(1, keepdim=True) + 1) + MIN_ENERGY_FRACTION) / 2


def energy_distance(real: Tensor, fake: Tensor, fractions: Tensor) -> Tensor:
    """Returns the energy distance (a statistical distance between distributions) between a batch of
    real spectrograms and a batch of generated ones.

    It is taken over the pairs of rows that have the same material `fractions`, and is smallest when
    the generated hits are distributed as the real ones are.
    """
    alike = (fractions[:, None] == fractions).all(2).fill_diagonal_(False)
    first, second = alike.nonzero().T
    ours, theirs = balance(fake), balance(real)
    pull = (ours[first] - theirs[first]).norm(dim=1) + (ours[first] - theirs[second]).norm(dim=1)
    push = (ours[first] - ours[second]).norm(dim=1)
    return torch.sum(pull - push) / max(len(first), 1)
