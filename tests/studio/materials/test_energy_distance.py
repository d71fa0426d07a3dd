"""Tests the energy distance, which is a loss of the generator of hits."""

import torch

from treadle.studio.materials.hits.energy_distance import energy_distance


def test_fakes_are_best_when_spread_as_the_real_hits_are():
    low, high = torch.zeros(2, 52, 256)
    low[:4, 5], high[:20, 100] = 9, 9
    real, fractions = torch.stack([low, high] * 8), torch.ones(16, 1)
    spread, collapsed, blended = (
        energy_distance(real, torch.stack(fakes * 4), fractions)
        for fakes in ([low, low, high, high], [low] * 4, [low + high] * 4)
    )
    assert spread < 0.6 * min(collapsed, blended)
    assert energy_distance(real, real.flip(0), torch.eye(16)) == 0
