"""Tests ModalBank against filters in double precision, and its retuning while it rings."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.shared.signals import (
    RATE,
    db,
    error_db,
    impulse,
    noise,
    peak_db,
    rms_db,
    sine,
    strongest_hz,
    to_headphones,
)
from tests.support.live.driven_host import DrivenHost
from treadle import Patch, TreadleError, render
from treadle.plugins import ModalBank, Modes


def reference(samples, modes, rate=RATE):
    """Returns the samples rung through the modes, each as a complex one-pole filter in doubles."""
    total = np.zeros(len(samples))
    for frequency_hz, decay_s, gain in zip(
        modes.frequencies_hz, modes.decays_s, modes.gains, strict=True
    ):
        phasor = np.exp(2j * np.pi * frequency_hz / rate)
        pole = phasor * 1000 ** (-1 / (decay_s * rate))
        total += gain * RATE / rate * signal.lfilter([phasor], [1, -pole], samples).imag
    return total


def ring(samples, modes, rate=RATE, control=None, **parameters):
    """Renders the samples through a ModalBank, and returns its output."""
    patch = to_headphones(lambda mic: ModalBank(mic, modes, name="bank", **parameters))
    options = {"rate_hz": rate, "seconds": len(samples) / rate, "control": control}
    return render(patch, input=samples, **options).headphones[:, 0]


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
@pytest.mark.parametrize(
    ("frequency_hz", "decay_s"),
    [(30, 10), (20, 30), (440, 10), (9000, 10), (21_000, 5), (100, 0.002)],
)
def test_one_mode_equals_double_precision(simd, rate, frequency_hz, decay_s):
    modes, samples = Modes(frequency_hz, decay_s, 0.5), impulse(10, rate)
    assert error_db(ring(samples, modes, rate), reference(samples, modes, rate)) < -80


@pytest.mark.parametrize("count", [1, 15, 17, 40, 75, 90, 333])
def test_a_bank_driven_by_noise_equals_double_precision(simd, count):
    rng = np.random.default_rng(count)
    frequencies_hz = np.exp(rng.uniform(np.log(20), np.log(20_000), count))
    modes = Modes(frequencies_hz, rng.uniform(0.01, 10, count), rng.normal(0, 3e-4, count))
    samples = noise(1)
    assert error_db(ring(samples, modes), reference(samples, modes)) < -85


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
def test_pitch_decay_and_level_are_the_same_at_every_rate(rate):
    modes = Modes(440, 1.0, 2e-4)
    left = ring(np.append(sine(440, 2, 0.5, rate), np.zeros(rate)), modes, rate)
    assert strongest_hz(left[2 * rate :], rate) == pytest.approx(440, abs=0.2)
    early, late = (rms_db(left[round(at * rate) :][: rate // 10]) for at in (2.1, 2.6))
    assert early - late == pytest.approx(30, abs=0.05)
    resonant_gain = 2e-4 * RATE / np.log(1000) / 2
    assert peak_db(left) == pytest.approx(db(0.5 * resonant_gain), abs=0.05)


def test_a_glide_keeps_the_amplitude_and_makes_no_click():
    left = ring(impulse(1), Modes(200, 1000, 0.5), control=[(0.5, "bank.pitch_semitones", 12)])
    assert strongest_hz(left[: RATE // 2]) == pytest.approx(200, abs=0.5)
    assert strongest_hz(left[-RATE // 3 :]) == pytest.approx(400, abs=0.5)
    assert np.abs(left[-4800:]).max() == pytest.approx(0.5, abs=0.005)
    assert np.abs(np.diff(left)).max() < 0.5 * 2 * np.pi * 401 / RATE


def test_parameters_equal_modes_that_were_made_so():
    frequencies_hz, samples = np.geomspace(100, 5000, 600), np.append(np.zeros(4800), noise(0.3))
    expected = reference(samples, Modes(2 * frequencies_hz, 0.25, 1e-3))
    modes = Modes(frequencies_hz, 0.5, 1e-3)
    assert error_db(ring(samples, modes, pitch_semitones=12, decay_scale=0.5), expected) < -90
    control = [(0, "bank.pitch_semitones", 12), (0, "bank.decay_scale", 0.5)]
    assert error_db(ring(samples, modes, control=control), expected) < -90


def test_new_modes_take_over_what_is_ringing():
    patch = Patch()
    bank = ModalBank(patch.mics(1), Modes([300, 900], 1000, [0.5, 0.1]))
    patch.headphones(bank)
    host = DrivenHost(patch)
    before = host.run(impulse(0.1))
    bank.modes = Modes([500], 1000, 0.001)
    after = host.run(np.zeros(RATE))
    assert strongest_hz(after[RATE // 2 :]) == pytest.approx(500, abs=0.5)
    assert np.abs(after[RATE // 2 :]).max() == pytest.approx(0.5, abs=0.005)
    assert np.abs(np.diff(np.append(before, after))).max() < 0.05
    with pytest.raises(TreadleError, match="started with 2 modes"):
        bank.modes = Modes([1, 2, 3])


def test_modes_above_half_the_rate_are_silent():
    assert peak_db(ring(noise(0.2), Modes([24_000, 47_000]))) < -200


def test_a_bank_falls_asleep_and_wakes():
    samples = np.append(impulse(1), impulse(1))
    left = ring(samples, Modes(500, 0.1, 0.5))
    assert not left[RATE // 2 : RATE].any()
    assert np.allclose(left[RATE:], left[:RATE], atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "number of modes"),
        (([1, 2], [1, 2, 3]), "same length"),
        (([[1, 2]],), "same length"),
        (([100, -5],), r"frequencies_hz\[1\]"),
        (([100], [np.nan]), r"decays_s\[0\]"),
    ],
)
def test_bad_modes_are_refused(arguments, message):
    with pytest.raises(TreadleError, match=message):
        Modes(*arguments)
