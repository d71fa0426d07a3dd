"""Tests GroundForce's envelope, and its gates against noise, hum and dropouts."""

import numpy as np
import pytest

from benchmarks.shared.recordings import background, floor_mix
from benchmarks.shared.signals import RATE, knock, sine, to_headphones
from treadle import render
from treadle.plugins import GroundForce


def measure(samples, rate=RATE, **parameters):
    """Runs GroundForce on the samples, and returns the force and the steps."""
    count = samples.reshape(len(samples), -1).shape[1]
    patch = to_headphones(lambda mics: GroundForce(mics, **parameters), count)
    result = render(patch, input=samples, input_rate_hz=RATE, rate_hz=rate)
    return result.headphones[:, 0], result.events


def burst(amplitude=0.1):
    """Returns a 4 kHz tone of 0.3 s that begins at 0.5 s, with silence around it."""
    return np.concatenate([np.zeros(RATE // 2), sine(4000, 0.3, amplitude), np.zeros(RATE)])


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
@pytest.mark.parametrize("release_ms", [20, 100])
def test_release_is_a_time_constant(rate, release_ms):
    force, _ = measure(burst(), rate, release_ms=release_ms)
    start = round(0.85 * rate)
    assert force[start + release_ms * rate // 1000] / force[start] == pytest.approx(
        np.exp(-1), 0.01
    )


def test_attack_is_a_time():
    def rise_ms(attack_ms, rate):
        force, _ = measure(burst(), rate, attack_ms=attack_ms, release_ms=1000)
        return 1000 * (np.argmax(force > 0.5 * force.max()) / rate - 0.5)

    assert rise_ms(20, RATE) == pytest.approx(20 * np.log(2), 0.25)
    assert rise_ms(20, 96_000) == pytest.approx(rise_ms(20, RATE), 0.05)
    assert rise_ms(0.1, RATE) < 0.5


def test_force_is_the_root_of_the_amplitude():
    loud, soft = (measure(burst(amplitude))[0].max() for amplitude in (0.4, 0.1))
    assert loud == pytest.approx(np.sqrt(0.4), 0.1)
    assert soft == pytest.approx(loud / 2, 0.01)
    assert measure(burst(0.1), sensitivity_db=12.04)[0].max() == pytest.approx(loud, 0.01)


@pytest.mark.parametrize("count", range(1, 9))
def test_the_loudest_microphone_wins(count):
    gains = np.append(np.linspace(-0.6, 0.6, count - 1), 1)
    assert np.allclose(measure(burst()[:, None] * gains)[0], measure(burst())[0], atol=1e-6)


@pytest.mark.slow(after=2)
@pytest.mark.parametrize("colour", [0, 0.5, 1])
@pytest.mark.parametrize(
    ("noise_db", "hum_db", "mains_hz"), [(-60, -120, 50), (-70, -20, 60), (-25, -25, 50.2)]
)
def test_noise_hum_and_offset_give_no_force(colour, noise_db, hum_db, mains_hz):
    force, events = measure(background(8 * RATE, 4, noise_db, hum_db, mains_hz, colour) + 0.2)
    assert not force.any()
    assert not events


def test_a_noisy_microphone_does_not_deafen_the_others():
    samples = np.column_stack([burst(0.003), background(len(burst()), 1, -20, -20)])
    assert [round(event.time_s, 3) for event in measure(samples)[1]] == [0.5]


def test_the_gate_follows_noise_that_swells_and_fades():
    seconds = np.arange(24 * RATE) / RATE
    level = 10 ** (np.interp(seconds, [0, 12, 13, 24], [-60, -24, -60, -60]) / 20)
    samples = background(len(seconds), 1, 0, -120, colour=0)[:, 0] * level
    samples[14 * RATE :][: len(knock())] += 0.02 * knock()
    assert [round(event.time_s, 2) for event in measure(samples)[1]] == [14]


def test_noise_that_is_switched_on_is_learned_within_a_second():
    samples = np.concatenate([np.zeros((RATE, 1)), background(4 * RATE, 1, -40, -30)])
    force, _ = measure(samples)
    assert force[2 * RATE :].max() < 1e-3


def test_a_dropout_does_not_open_the_gate():
    samples = background(3 * RATE, 1, -40, -120, colour=0)
    samples[RATE : RATE + 6000] = 0
    assert not measure(samples)[0].any()


@pytest.mark.parametrize("gap_s", [0.28, 0.7])
def test_heel_and_toe_are_one_event_at_the_onset(gap_s):
    step = np.append(knock()[:4000], 0.7 * knock(1))
    samples, onsets = floor_mix([step] * 4, [-12, -6, -9, -3], gap_s)
    _, events = measure(samples + background(len(samples), 4, -60, -45))
    assert [event.time_s for event in events] == pytest.approx(np.divide(onsets, RATE), abs=0.001)
    assert np.argsort([event.strength for event in events]).tolist() == [0, 2, 1, 3]


def test_a_step_on_the_first_sample_sounds_once_the_background_is_known():
    _, events = measure(np.append(knock(), np.zeros(RATE)))
    assert len(events) == 1
    assert events[0].time_s < 0.11
