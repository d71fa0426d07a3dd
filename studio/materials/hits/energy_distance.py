"""Defines a loss on where a hit's energy lies, after Gritsenko and others (2020).

The discriminator sees logarithms, in which a partial that is 15 dB too weak is a small fault. This
sees to the balance of the loud parts, and pushes fakes apart as far as real hits are.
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
    """Returns the level of each band in each span of time, in nepers relative to the whole hit."""
    energies = (_SPANS.T @ torch.expm1(levels).square() @ _BANDS).flatten(1)
    return torch.log(energies / (energies.sum(1, keepdim=True) + 1) + MIN_ENERGY_FRACTION) / 2


def energy_distance(real: Tensor, fake: Tensor, fractions: Tensor) -> Tensor:
    """Returns the energy distance between a batch of real spectrograms and one of fakes.

    It is taken over the pairs of rows that have the same material `fractions`, and is smallest when
    the fakes are spread as the real hits are.
    """
    alike = (fractions[:, None] == fractions).all(2).fill_diagonal_(False)
    first, second = alike.nonzero().T
    ours, theirs = balance(fake), balance(real)
    pull = (ours[first] - theirs[first]).norm(dim=1) + (ours[first] - theirs[second]).norm(dim=1)
    push = (ours[first] - ours[second]).norm(dim=1)
    return torch.sum(pull - push) / max(len(first), 1)
