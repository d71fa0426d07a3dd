"""Tests the limiters and filters that protect the headphones and the shaker."""

import numpy as np
import pytest

from benchmarks.shared.signals import RATE, db, noise, peak_db, rms_db, sine, straight_through
from treadle import render

SECONDS = 4
ONES = np.ones(SECONDS * RATE)
HOSTILE = {
    "noise": np.sign(noise(SECONDS)),
    "square": np.sign(sine(41, SECONDS)),
    "sine": sine(100, SECONDS),
    "dc": ONES,
    "dc_steps": (sine(1, SECONDS) > 0).astype(float),
    "impulses": (np.arange(len(ONES)) % 12_000 == 6000) * 1e30,
    "bursts": noise(SECONDS, 100) * (sine(2, SECONDS) > 0.99),
    "nan": np.where(noise(SECONDS, seed=1) > 0.1, np.nan, np.sign(noise(SECONDS))),
    "infinity": np.where(sine(3, SECONDS) > 0.9, np.inf, sine(60, SECONDS)),
}
LOUD = {"headphones.gain_db": 24, "shaker.gain_db": 24}
PATCHES = [
    (straight_through, {}),
    (straight_through, LOUD),
    ("resonator", LOUD),
    ("walk", {"surface": "wood", **LOUD}),
]


@pytest.mark.parametrize("name", HOSTILE)
@pytest.mark.parametrize(("patch", "settings"), PATCHES)
def test_hostile_input_stays_within_every_limit(name, patch, settings):
    samples = np.append(np.zeros(RATE // 4), HOSTILE[name])
    result = render(patch, input=samples, settings=settings, seconds=SECONDS + 2)
    assert np.isfinite(result.headphones).all()
    assert peak_db(result.headphones) <= -1
    shaker = result.shaker.astype(float)
    assert -90 < peak_db(shaker) <= -0.9999
    assert abs(shaker.mean()) < 1e-4
    energy = np.abs(np.fft.rfft(shaker)) ** 2
    assert energy[np.fft.rfftfreq(len(shaker), 1 / RATE) < 300].sum() > 0.99 * energy.sum()


def test_steady_dc_leaves_the_shaker_at_rest():
    assert peak_db(render(straight_through, input=ONES, seconds=SECONDS).shaker[-RATE:]) < -120


def test_an_input_of_only_nan_is_silence_and_is_reported():
    for rate in (48_000, 44_100):
        result = render(straight_through, input=np.full(1000, np.nan), input_rate_hz=rate)
        assert not result.headphones.any()
        assert result.status.bad_input_samples == 1000
        assert "NaN" in result.status.messages[0]


def test_the_headphones_are_untouched_below_the_ceiling():
    samples = np.random.default_rng(0).uniform(-0.89, 0.89, (RATE, 2)).astype(np.float32)
    result = render(straight_through, input=samples, seconds=1)
    assert np.array_equal(result.headphones, samples)
    assert result.status.limited_s == 0


def test_an_overload_is_turned_down_and_not_clipped_and_then_released():
    samples = np.append(sine(50, 1, 8), sine(50, 1, 0.5))
    result = render(straight_through, input=samples, seconds=2)
    left = result.headphones[:, 0]
    assert np.allclose(left[RATE // 2 : RATE], samples[RATE // 2 : RATE] * 0.8912 / 8, atol=1e-4)
    assert np.allclose(left[-RATE // 4 :], samples[-RATE // 4 :])
    assert 1 < result.status.limited_s < 1.6


def shaker_gain_db(frequency_hz, **limits):
    """Returns the gain of the shaker's protection for a quiet tone, with these shaker
    parameters."""
    settings = {f"shaker.{name}": value for name, value in limits.items()}
    result = render(straight_through, input=sine(frequency_hz, 5, 0.1), settings=settings)
    return rms_db(result.shaker[3 * RATE : 4 * RATE]) - db(0.1 / np.sqrt(2))


def test_the_shaker_band():
    assert [shaker_gain_db(hz) for hz in (30, 60, 120)] == pytest.approx([0, 0, 0], abs=0.1)
    assert [shaker_gain_db(hz) for hz in (15, 200)] == pytest.approx([-3, -3], abs=0.3)
    assert shaker_gain_db(4) < -45
    assert shaker_gain_db(400) < -48
    assert shaker_gain_db(80, high_hz=80) == pytest.approx(-3, abs=0.3)
    assert shaker_gain_db(40, low_hz=40) == pytest.approx(-3, abs=0.3)


@pytest.mark.parametrize("limit_db", [-12, -24])
def test_the_shakers_power_is_limited_slowly(limit_db):
    settings = {"shaker.power_limit_db": limit_db}
    shaker = render(straight_through, input=sine(50, 15, 0.7), settings=settings).shaker
    assert rms_db(shaker[RATE // 20 : RATE // 10]) > limit_db + 4
    assert rms_db(shaker[13 * RATE : 14 * RATE]) == pytest.approx(limit_db, abs=0.1)


def test_the_shaker_ramps_at_start_and_stop():
    shaker = render(straight_through, input=sine(100, 2, 0.3), seconds=1).shaker
    assert peak_db(shaker[:240]) < -40
    assert peak_db(shaker[-120:]) < -45
    assert peak_db(shaker[4800:-4800]) > -11


def test_nothing_for_the_shaker_reaches_the_headphones():
    result = render(lambda patch: patch.shaker(patch.mics(1)), input=sine(50, 1))
    assert result.shaker.any()
    assert not result.headphones.any()
