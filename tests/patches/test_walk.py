"""Tests the `walk` patch, on generated and on recorded steps."""

import numpy as np
import pytest

from benchmarks.shared.recordings import audio_files, background, load
from benchmarks.shared.signals import RATE, knock, peak_db
from benchmarks.shared.walking.steps import (
    answer_to,
    find_steps,
    hard_floor_steps,
    likeness,
    noisy_floor,
    walk,
)
from treadle import render

SURFACES = ["wood", "gravel"]


def test_the_walker_steps_in_only_when_there_is_no_input_or_it_is_asked_for():
    silence = np.zeros(RATE)
    assert render("walk").status.steps == 9
    assert render("walk", input=silence).status.steps == 0
    assert render("walk", input=silence, settings={"walker": "true"}).status.steps > 0
    assert render("walk", settings={"walker": "false"}).status.steps == 0


@pytest.mark.parametrize("top_db", [-30, -15, 0])
def test_each_step_sounds_on_wood_within_2_ms(top_db):
    mics, onsets = noisy_floor([knock(seed) for seed in range(4)], top_db - 4.0 * np.arange(4), 0)
    whole = walk(mics)
    assert not whole[: onsets[0] - 48].any()
    for onset in onsets:
        answer = answer_to(mics, whole, onset)
        assert answer.delay_ms <= 2
        assert answer.peak_db > -35


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("surface", SURFACES)
def test_harder_steps_are_louder_and_no_two_are_the_same(surface):
    peaks_db = [-12, -30, 0, -18, -24, -6]
    mics, onsets = noisy_floor([knock()] * 6, peaks_db, 1)
    whole = walk(mics, surface)
    answers = [answer_to(mics, whole, onset, surface) for onset in onsets]
    assert np.array_equal(np.argsort([a.energy_db for a in answers]), np.argsort(peaks_db))
    assert likeness(answers) < 0.85


@pytest.mark.parametrize("surface", SURFACES)
def test_noise_and_hum_alone_give_silence(surface):
    result = render("walk", input=background(10 * RATE, 4, -45, -30), settings={"surface": surface})
    assert peak_db(result.headphones) < -70
    assert peak_db(result.shaker) < -70


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000, 96_000])
def test_hum_that_ends_with_the_file_is_no_step(rate):
    for phase in range(6):
        hum = 0.1 + 0.2 * np.sin(2 * np.pi * 50 * np.arange(rate) / rate + phase)
        assert not render("walk", input=hum, input_rate_hz=rate).headphones.any()


def test_steps_on_any_channel_of_a_wide_file_sound():
    samples = np.zeros((RATE, 12))
    samples[RATE // 2 :][: len(knock()), 11] = knock()
    assert render("walk", input=samples).status.steps == 1


@pytest.mark.slow
def test_every_real_recording(real_data):
    paths, delays_ms = audio_files("walking/**/*"), []
    assert len(paths) >= 19
    for path in paths:
        mics = load(path)[: 5 * RATE]
        whole = walk(mics)
        for onset, sharp in find_steps(mics):
            answer = answer_to(mics, whole, onset)
            assert answer.peak_db > -45, (path, onset)
            delays_ms += [answer.delay_ms] * int(sharp)
        for surface in SURFACES:
            quietest = walk(mics / np.abs(mics).max() * 10 ** (-30 / 20), surface)
            assert peak_db(quietest) > -30, path
    assert np.mean(np.array(delays_ms) <= 2) > 0.9


@pytest.mark.slow
def test_real_steps_on_four_noisy_microphones(real_data):
    steps = hard_floor_steps()[::12]
    mics, onsets = noisy_floor(steps, [-10.0] * len(steps), 0)
    whole = walk(mics)
    for onset in onsets:
        assert peak_db(whole[onset : onset + 96]) > max(
            peak_db(whole[onset - 3000 : onset - 2000]), -50
        )
    # A slow scuff may be sounding before its onset, which this stricter measure does not count.
    assert np.mean([answer_to(mics, whole, onset).delay_ms <= 2 for onset in onsets]) > 0.9


def test_a_room_and_a_soundscape_are_heard_and_not_felt():
    settings = {"surface": "concrete", "walker.steps_per_minute": 0}
    dry, room, scene = (
        render("walk", settings={**settings, **more}, control=[(0, "walker.step", 1)], seconds=2)
        for more in (
            {"room": "none", "soundscape": "none"},
            {"room": "hall"},
            {"soundscape": "beach"},
        )
    )
    assert peak_db(dry.headphones[RATE:]) < -100
    for other in (room, scene):
        assert peak_db(other.headphones[RATE:]) > -80
        assert np.array_equal(other.shaker, dry.shaker)
