"""Tests mixing channels down to one, with and without a reversed polarity."""

import numpy as np

from benchmarks.shared.signals import noise
from treadle.engine.files.downmix import loudest_channel, mono

FIRST, SECOND = noise(0.1, seed=1), noise(0.1, seed=2)


def test_channels_that_do_not_cancel_are_averaged():
    for other in (FIRST, SECOND, 0 * FIRST, SECOND - 0.3 * FIRST):
        assert np.array_equal(mono(np.c_[FIRST, other]), (FIRST + other) / 2)


def test_a_reversed_polarity_gives_the_loudest_channel():
    for other in (-0.99 * FIRST, -0.5 * FIRST + 0.1 * SECOND):
        assert np.array_equal(mono(np.c_[other, FIRST]), FIRST)
    assert np.array_equal(loudest_channel(np.c_[0.5 * FIRST, SECOND, 0 * FIRST]), SECOND)
