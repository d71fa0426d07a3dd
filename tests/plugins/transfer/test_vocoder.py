"""Tests the band analysis and the vocoder, without any network between them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from benchmarks.shared.signals import RATE, rms_db, sine, strongest_hz
from treadle.plugins.transfer.bands import BAND_COUNT, CENTRES_HZ, band_powers, hop_frames
from treadle.plugins.transfer.model import Voicing
from treadle.plugins.transfer.vocoder import Vocoder

RATES = [44_100, 48_000, 96_000]
PLAIN = Voicing(
    colour=np.zeros(BAND_COUNT),
    noise_shares=np.ones(BAND_COUNT),
    mode_hz=np.zeros(1),
    mode_shares=np.zeros(1),
    mode_fall_per_s=np.ones(1),
    attack_fall_per_s=0.0,
    crackle=0.0,
)


def played(powers, voicing=PLAIN, rate=RATE, onset=0):
    """Returns the sound that the vocoder synthesises from band powers shaped (hops, bands)."""
    vocoder, random = Vocoder([voicing], rate), np.random.default_rng(0)
    return np.concatenate([vocoder(row, 0, onset, random) for row in powers])


def one_hop(hops=12):
    """Returns band powers that are silent except in the third hop."""
    powers = np.zeros((hops, BAND_COUNT))
    powers[2] = 1e-4
    return powers


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("frequency_hz", [220, 1050, 9500])
def test_a_sine_has_its_power_in_its_band_whatever_its_offset(rate, frequency_hz):
    powers = band_powers(sine(frequency_hz, 0.2, rate=rate) + 3, rate)[5:-5].mean(axis=0)
    assert powers.sum() == pytest.approx(0.5, rel=0.06)
    assert powers.argmax() == np.abs(CENTRES_HZ - frequency_hz).argmin()


@pytest.mark.parametrize("rate", RATES)
def test_noise_comes_back_with_its_spectrum(rate):
    white = np.random.default_rng(1).normal(size=rate)
    noise = signal.sosfilt(signal.butter(1, [300, 2000], "band", fs=rate, output="sos"), white)
    made = played(band_powers(noise, rate), rate=rate)[:rate]
    (hz, wanted), (_, found) = (signal.welch(it, rate, nperseg=rate // 100) for it in (noise, made))
    assert np.abs(10 * np.log10(found / wanted))[(hz >= 200) & (hz < 14000)].max() < 2.5


def test_an_attack_is_sharper_than_a_hop_and_nothing_comes_before_it():
    energy = np.cumsum(played(one_hop(), replace(PLAIN, attack_fall_per_s=2000), onset=100) ** 2)
    onset = 2 * hop_frames(RATE) + 100
    assert energy[onset - 1] < 1e-5 * energy[-1]
    assert energy[onset + RATE // 500] > 0.9 * energy[-1]


@pytest.mark.parametrize("rate", RATES)
def test_a_mode_rings_on_at_its_pitch(rate):
    bell = replace(
        PLAIN, mode_hz=np.array([1234.0]), mode_shares=np.ones(1), mode_fall_per_s=np.array([10.0])
    )
    ring = played(one_hop(60), bell, rate)[rate // 10 :]
    assert strongest_hz(ring, rate) == pytest.approx(1234, abs=1)
    tenth = rate // 10
    assert rms_db(ring[:tenth]) - rms_db(ring[tenth : 2 * tenth]) == pytest.approx(13.9, abs=0.3)


def test_crackle_makes_grains_of_the_same_power():
    powers = np.full((100, BAND_COUNT), 1e-4) * np.gradient(CENTRES_HZ) / 100
    smooth, grainy = played(powers), played(powers, replace(PLAIN, crackle=1.0))
    assert stats.kurtosis(grainy) > stats.kurtosis(smooth) + 3
    assert rms_db(grainy) == pytest.approx(rms_db(smooth), abs=1)
