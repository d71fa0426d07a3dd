"""Tests that GroundForce detects a step's heel and toe impacts, ignores their echoes, and treats
sustained contact as a slide."""

import numpy as np
import pytest

from benchmarks.shared.recordings import background
from benchmarks.shared.signals import RATE, knock, peak_db
from benchmarks.shared.walking.floor import listen
from benchmarks.shared.walking.knocks import (
    attacks,
    click_knocks,
    in_room,
    slide_levels_db,
    steady_slide,
)
from benchmarks.shared.walking.room_mixes import TALKING_ROOM, with_noise
from benchmarks.shared.walking.steps import walk
from treadle import Patch, render
from treadle.plugins import Gain, GroundForce


def rises_s(mics, **options):
    """Returns the times at which the force begins to rise after at least 15 ms without rising."""
    rising = np.flatnonzero(np.diff(listen(mics, **options).headphones[:, 0]) > 1e-7)
    return (rising[np.diff(rising, prepend=-RATE) > 0.015 * RATE] / RATE).tolist()


def knocks_at(times_s, gains):
    """Returns a room's recording of knocks with these gains, at these times after its first
    second."""
    sound = np.zeros(RATE)
    for seed, (time_s, gain) in enumerate(zip(times_s, gains, strict=True)):
        sound[round(time_s * RATE) :][: len(knock())] += gain * knock(seed)
    mics = in_room(TALKING_ROOM, sound, 0)
    return with_noise(0.1 * mics / np.abs(mics).max())


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("decay_s", [0.2, 0.8, 1.4])
@pytest.mark.parametrize("count", [1, 4])
def test_a_click_gives_one_or_two_knocks_in_any_room(decay_s, count):
    assert {click_knocks(decay_s, seed, count) for seed in range(3)} <= {1, 2}


def test_a_heel_and_a_toe_sound_and_a_third_knock_does_not():
    mics = knocks_at([0, 0.08, 0.15], [1, 0.7, 0.5])
    assert rises_s(mics) == pytest.approx([1, 1.08], abs=0.012)
    assert listen(mics).status.steps == 1


def test_a_heel_after_a_scuff_keeps_its_toe():
    assert len(rises_s(knocks_at([0, 0.06, 0.15], [0.15, 1, 0.7]))) == 3


def test_hands_can_drum_at_strictness_0():
    times_s = 0.09 * np.arange(8)
    found_s = rises_s(knocks_at(times_s, [1] * 8), strictness=0)
    assert found_s == pytest.approx(1 + times_s, abs=0.012)


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("surface", ["concrete", "gravel"])
@pytest.mark.parametrize(("seconds", "count"), [(1.5, 4), (1.5, 1), (5, 4)])
def test_a_steady_slide_holds_to_its_end_and_then_stops(surface, seconds, count):
    mics = steady_slide(seconds, 7, count)
    levels_db = slide_levels_db(mics, seconds, surface)
    assert np.ptp(levels_db) < 6
    assert min(levels_db) > -50
    assert len(rises_s(mics)) <= 2
    assert peak_db(walk(mics, surface)[round((seconds + 2) * RATE) :]) < -80


def test_a_harder_slide_is_louder():
    soft, hard = (slide_levels_db(gain * steady_slide(1.5, 7), 1.5, "wood") for gain in (1, 4))
    assert np.subtract(hard, soft)[1:] == pytest.approx([6] * 5, abs=1.5)


def test_noise_that_stays_on_is_no_slide_for_long():
    mics = np.vstack([np.zeros((RATE, 1)), background(13 * RATE, 1, -35, -120, colour=0)])
    assert peak_db(walk(mics)[9 * RATE :]) < -80
    for second in (3, 5, 7, 9):  # nor do steps prolong it
        mics[second * RATE :][: len(knock()), 0] += 0.5 * knock()
    assert peak_db(walk(mics)[round(10.5 * RATE) :]) < -80


def test_one_hissing_microphone_is_no_slide_and_nor_is_what_the_margin_excludes():
    mics = with_noise(np.zeros((4 * RATE, 4)))
    mics[RATE:, 2] += steady_slide(5, 0, 1)[RATE : 4 * RATE, 0]
    assert peak_db(walk(mics)[round(2.5 * RATE) :]) < -80
    excluded = render("walk", input=steady_slide(1.5, 0), settings={"force.margin_db": 40})
    assert not excluded.headphones.any()


def test_one_huge_sample_does_not_deafen_it():
    mics = np.pad(knocks_at([0], [1]), ((20 * RATE, 0), (0, 0)))[:, 0] * 1e-30
    mics[RATE] = 1
    patch = Patch()
    loud = patch.mics(1)
    for _ in range(25):
        loud = Gain(loud, gain_db=24)
    patch.add(GroundForce(loud))
    assert render(patch, input=mics).events[-1].time_s == pytest.approx(21, abs=0.02)


def test_the_measure_counts_knocks():
    sound = np.concatenate([knock(0), 0.3 * knock(1), 0.01 * knock(2)])
    assert [attacks(sound, range_db) for range_db in (6, 20)] == [1, 2]
