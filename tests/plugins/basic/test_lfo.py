"""Tests Lfo's waveforms against SciPy's."""

import numpy as np
import pytest
from scipy import signal

from treadle import render
from treadle.plugins import Lfo

WAVES = {
    "sine": lambda angle: -np.cos(angle),
    "triangle": lambda angle: signal.sawtooth(angle, 0.5),
    "ramp": signal.sawtooth,
    "square": lambda angle: -signal.square(angle),
}


@pytest.mark.parametrize("rate_hz", [44_100, 96_000])
@pytest.mark.parametrize("shape", WAVES)
def test_each_shape_is_scipys(shape, rate_hz):
    wave = Lfo(shape=shape, rate_hz=3.25, low=0.5, high=-0.25, phase=0.3)
    heard = render(lambda patch: patch.headphones(wave), seconds=1, rate_hz=rate_hz).headphones
    angles = 2 * np.pi * (3.25 * np.arange(rate_hz) / rate_hz + 0.3)
    errors = np.sort(abs(heard[:, 0] - (0.125 - 0.375 * WAVES[shape](angles))))
    assert errors[-8] < 1e-6  # an edge that falls on a sample may go either way
