"""Tests the descriptors of units against closed forms and against librosa."""

import functools

import numpy as np
import pytest
from scipy import signal

from benchmarks.shared.signals import RATE, noise, sine
from treadle.plugins.concatenator.descriptors import DESCRIPTORS, describe, most_salient

WINDOW, HOP, UNIT = 557, 278, 2400


def means(sound, rate=RATE, unit_s=0.05):
    """Returns each descriptor's mean over a sound's units, by name."""
    values = describe(sound, rate, round(unit_s * rate))
    return dict(zip(DESCRIPTORS, values.mean(axis=0, dtype=float), strict=True))


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
@pytest.mark.parametrize(("hertz", "a_weight_db"), [(500, -3.2), (1000, 0), (3981, 1.0)])
def test_a_tone_matches_its_closed_forms(simd, rate, hertz, a_weight_db):
    found = means(sine(hertz, 0.5, 0.2, rate), rate)
    assert found["frequency"] == pytest.approx(hertz, rel=2e-3)
    assert found["energy"] == pytest.approx(0.2 / np.sqrt(2), rel=1e-3)
    assert found["periodicity"] == pytest.approx(1, abs=5e-3)
    assert found["ac1"] == pytest.approx(np.cos(2 * np.pi * hertz / 48_000), abs=1e-4)
    assert found["loudness"] == pytest.approx(10 * np.log10(0.02) + a_weight_db, abs=0.1)
    assert found["centroid"] == pytest.approx(hertz, rel=1e-3)
    # A Hann window's power spectrum has a variance of a third of a bin squared.
    assert found["spread"] == pytest.approx((44_100 / 512) ** 2 / 3, rel=0.01)
    assert found["skewness"] == pytest.approx(0, abs=0.02)


def test_two_tones_have_the_moments_of_a_bernoulli_distribution():
    found, high = means(sine(2000, 1, 0.2) + sine(9000, 1, 0.1)), 0.2
    variance = high * (1 - high)
    assert found["frequency"] == pytest.approx(1000, rel=0.01)
    assert found["centroid"] == pytest.approx(2000 + 7000 * high, rel=1e-3)
    assert found["spread"] == pytest.approx(7000**2 * variance, rel=2e-3)
    assert found["skewness"] == pytest.approx((1 - 2 * high) / np.sqrt(variance), rel=2e-3)
    assert found["kurtosis"] == pytest.approx(1 / variance - 3, rel=2e-3)


def test_white_noise_has_the_moments_of_a_uniform_distribution():
    found = means(noise(10))
    assert found["energy"] == pytest.approx(0.1, rel=0.01)
    assert found["periodicity"] < 0.1
    assert found["ac1"] == pytest.approx(0, abs=0.01)
    assert found["centroid"] == pytest.approx(12_000, rel=0.01)
    assert found["spread"] == pytest.approx(24_000**2 / 12, rel=0.02)
    assert found["skewness"] == pytest.approx(0, abs=0.02)
    assert found["kurtosis"] == pytest.approx(1.8, rel=0.02)


def test_ac1_is_the_pole_of_filtered_noise_and_periodicity_the_tones_fraction():
    assert means(signal.lfilter([1], [1, -0.7], noise(5)))["ac1"] == pytest.approx(0.7, abs=0.01)
    mixed = means(sine(200, 2, 0.3 * np.sqrt(2)) + noise(2, 0.1))
    assert mixed["periodicity"] == pytest.approx(0.9, abs=0.02)
    assert mixed["frequency"] == pytest.approx(200, rel=0.01)


@pytest.mark.parametrize("unit_s", [0.012, 0.05, 0.2])
@pytest.mark.parametrize("hertz", [41, 55, 130])
def test_a_pitch_too_low_for_the_spectral_window_is_found(hertz, unit_s):
    sound = sum(sine(hertz * harmonic, 1, 0.1 / harmonic) for harmonic in (1, 2, 3))
    assert means(sound, unit_s=unit_s)["frequency"] == pytest.approx(hertz, rel=5e-3)


def test_silence_has_finite_descriptors():
    assert means(np.zeros(RATE)) == {**dict.fromkeys(DESCRIPTORS, 0), "loudness": -120}


@pytest.fixture
def librosa(monkeypatch):
    """Returns librosa, with each of its Numba loops compiled only on first use.

    Importing it would otherwise compile them for many seconds.
    """
    import numba

    def on_first_use(compiler):
        def decorator(*arguments, **options):
            def wrap(function):
                compiled = functools.cache(lambda: compiler(*arguments, **options)(function))
                return lambda *values, **named: compiled()(*values, **named)

            return wrap

        return decorator

    for name in ("guvectorize", "vectorize"):
        monkeypatch.setattr(numba, name, on_first_use(getattr(numba, name)))
    import librosa

    return librosa


@pytest.mark.needs("librosa")
@pytest.mark.slow
def test_librosa_agrees(librosa):
    sound = signal.lfilter([1], [1, -0.8], noise(0.05)) + sine(700, 0.05, 0.3)
    # Six hops and a window, in the middle of the unit; librosa centres a window in its transform.
    first, padding = (UNIT - WINDOW - 6 * HOP) // 2, (1024 - WINDOW) // 2
    padded = np.pad(sound[first : first + WINDOW + 6 * HOP], (padding, padding + 1))
    spectrum = librosa.stft(padded, n_fft=1024, win_length=WINDOW, hop_length=HOP, center=False)
    power = np.abs(spectrum) ** 2
    power[[0, -1]] /= 2
    hertz = librosa.fft_frequencies(sr=RATE, n_fft=1024)
    weights = 10 ** (librosa.A_weighting(np.maximum(hertz, 1), min_db=None) / 10)
    expected = {
        "centroid": librosa.feature.spectral_centroid(S=power, sr=RATE),
        "spread": librosa.feature.spectral_bandwidth(S=power, sr=RATE) ** 2,
        "energy": librosa.feature.rms(S=spectrum, frame_length=1024)
        * np.sqrt(1024 / WINDOW / 0.375),
        "loudness": 10 * np.log10(weights @ power * 2 / (1024 * WINDOW * 0.375)),
    }
    found = means(sound)
    for name, values in expected.items():
        assert found[name] == pytest.approx(values.mean(), rel=2e-4), name


def test_a_mean_near_zero_and_the_pitch_of_noise_are_not_salient():
    values = describe(noise(5) * np.linspace(0.5, 1, 5 * RATE), RATE, UNIT)
    plain = values.std(axis=0) / np.abs(values.mean(axis=0))
    assert {DESCRIPTORS[index] for index in np.argsort(plain)[-3:]} == {
        "skewness",
        "ac1",
        "frequency",
    }
    assert most_salient(values)[0] == "energy"
