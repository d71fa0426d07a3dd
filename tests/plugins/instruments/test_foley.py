"""Tests Foley: which sound each MIDI key plays, how hard and how quickly it can be struck, and
assigning props to keys."""

import numpy as np
import pytest

from benchmarks.shared.signals import centroid_hz, peak_db, rms_db
from tests.support.instruments import between, each_alone, on, perform, play
from treadle import Patch, TreadleError
from treadle.plugins import Foley

MAPPED = [*range(36, 64), *range(72, 80)]


def test_every_key_on_the_map_sounds_and_follows_velocity():
    soft, loud = (each_alone(Foley, MAPPED, 0.3, velocity=velocity) for velocity in (40, 100))
    for quiet, strong in zip(soft, loud, strict=True):
        assert -36 < peak_db(strong) < -1.5
        assert rms_db(strong) > rms_db(quiet) + 6


def test_other_keys_are_silent():
    assert not play(Foley, [on(0, key) for key in range(128) if key not in MAPPED], 0.1).any()


def test_a_toe_is_softer_and_duller_than_a_heel():
    heel, toe = each_alone(Foley, [36, 37], 0.1)
    assert rms_db(toe) < rms_db(heel) - 2
    assert centroid_hz(toe) < centroid_hz(heel)


def test_a_quick_second_knock_is_as_loud_as_the_first():
    knocks = play(Foley, [on(0, 73), on(0.06, 73)], 0.12)
    assert rms_db(between(knocks, 0.06, 0.12)) == pytest.approx(rms_db(knocks[:2880]), abs=3)


def test_it_is_felt():
    assert peak_db(perform(Foley, [on(0.3, 79)], 0.6).shaker) > -20


def test_a_prop_can_be_put_on_any_key():
    moved = play(Foley, [on(0, 20)], 0.2, props={20: "pot"})
    assert moved.any()
    assert np.array_equal(moved, play(Foley, [on(0, 75)], 0.2))
    with pytest.raises(TreadleError, match="Did you mean 'door'"):
        Foley(Patch().keys(), props={20: "dor"})
