import numpy as np
import pytest
from scipy import signal

from tests.support.signals import RATE, peak_db, rms_db, to_headphones
from treadle import render
from treadle.plugins import Footsteps, Walker
from treadle.plugins.footsteps.ground import surfaces


def tread(surface, force, rate=RATE, seed=0):
    patch = to_headphones(lambda mic: Footsteps(mic, surface=surface))
    return render(patch, input=force, rate_hz=rate, seed=seed).headphones[:, 0].astype(float)


def blow(strength, rate=RATE):
    return strength * np.exp(-np.arange(rate // 2) / (0.02 * rate))


@pytest.mark.parametrize("surface", surfaces())
def test_twice_the_force_is_about_6_db_louder(surface):
    soft, hard = (
        rms_db([tread(surface, blow(force), seed=seed) for seed in range(8)])
        for force in (0.25, 0.5)
    )
    assert hard - soft == pytest.approx(6, abs=1.2)


@pytest.mark.parametrize("surface", surfaces())
def test_standing_still_is_silent_and_the_tail_is_whole(surface):
    left = tread(surface, np.full(4 * RATE, 0.5))
    assert peak_db(left[:RATE]) > -30
    assert peak_db(left[3 * RATE :]) < -100
    assert peak_db(tread(surface, blow(1)[:480])[-2400:]) < -70


@pytest.mark.parametrize("surface", surfaces())
def test_spectrum_and_decay_are_the_same_at_every_rate(surface):
    def describe(rate):
        steps = np.array([tread(surface, blow(0.5, rate), rate, seed) for seed in range(12)])
        power = np.mean(np.abs(np.fft.rfft(steps) / rate) ** 2, axis=0)
        edges = np.searchsorted(
            np.fft.rfftfreq(steps.shape[1], 1 / rate), 100 * 3.0 ** np.arange(5)
        )
        energy = np.mean(steps**2, axis=0)
        centre_s = np.average(np.arange(len(energy)), weights=energy) / rate
        return 10 * np.log10(np.add.reduceat(power, edges)[:-1]), centre_s

    bands_db, centre_s = describe(48_000)
    for rate in (44_100, 96_000):
        other_bands_db, other_centre_s = describe(rate)
        assert other_bands_db == pytest.approx(bands_db, abs=1.5)
        assert other_centre_s == pytest.approx(centre_s, rel=0.12)


def test_a_harder_blow_on_wood_is_brighter():
    def brightness_db(force):
        left = np.array([tread("wood", blow(force), seed=seed)[:2400] for seed in range(8)])
        band = signal.butter(4, [1500, 3000], "bp", fs=RATE, output="sos")
        return rms_db(signal.sosfilt(band, left)) - rms_db(left)

    assert brightness_db(0.8) > brightness_db(0.02) + 2


@pytest.mark.parametrize("surface", surfaces())
def test_the_shaker_has_its_own_signal_and_level(surface):
    def build(patch):
        steps = Footsteps(Walker(), surface=surface, name="steps")
        patch.headphones(steps)
        patch.shaker(steps)

    only_felt = render(build, settings={"steps.gain_db": -120})
    assert not only_felt.headphones.any()
    assert -24 < peak_db(only_felt.shaker) < -2
    assert not render(build, settings={"steps.shaker_gain_db": -120}).shaker.any()
