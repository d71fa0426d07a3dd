"""A loss on where a hit's energy lies, after Gritsenko and others (2020).

The discriminator sees logarithms, in which a partial that is 15 dB too weak is a small fault. This
sees to the balance of the loud parts, and pushes fakes apart as far as real hits are.
"""

import numpy as np
import torch
from torch import Tensor

from treadle.plugins.material_hits.spectrogram import BINS, COLUMNS

BAND_EDGES = (4, 8, 14, 22, 34, 50, 72, 104, 144, 192)
SPAN_EDGES = (4, 7, 12, 20, 32)
# Of the hit's energy: -45 dB.
MIN_SHARE = 3e-5


def pooling(length: int, edges: tuple[int, ...]) -> Tensor:
    return torch.eye(len(edges) + 1)[np.digitize(np.arange(length), edges)]


_BANDS, _SPANS = pooling(BINS, BAND_EDGES), pooling(COLUMNS, SPAN_EDGES)


def balance(levels: Tensor) -> Tensor:
    """The level of each band in each span of time, in nepers against the whole."""
    energies = (_SPANS.T @ torch.expm1(levels).square() @ _BANDS).flatten(1)
    return torch.log(energies / (energies.sum(1, keepdim=True) + 1) + MIN_SHARE) / 2


def energy_distance(real: Tensor, fake: Tensor, shares: Tensor) -> Tensor:
    """Over the pairs of rows that are of one material. Least when fakes are spread as the real."""
    alike = (shares[:, None] == shares).all(2).fill_diagonal_(False)
    first, second = alike.nonzero().T
    ours, theirs = balance(fake), balance(real)
    pull = (ours[first] - theirs[first]).norm(dim=1) + (ours[first] - theirs[second]).norm(dim=1)
    push = (ours[first] - ours[second]).norm(dim=1)
    return torch.sum(pull - push) / max(len(first), 1)
