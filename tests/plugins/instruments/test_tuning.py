"""Tests that every built-in object of Mallets and Bow is in tune and even across the keys."""

import numpy as np
import pytest

from benchmarks.shared.signals import db, rms_db
from tests.support.instruments import between, notes_in_tune
from treadle.plugins import Bow, Mallets
from treadle.plugins.instruments.bowed_object import BowedObject
from treadle.plugins.instruments.struck_object import StruckObject


@pytest.mark.slow(after=2)
@pytest.mark.parametrize("name", StruckObject.built_in)
def test_a_struck_object_is_in_tune_and_even_from_c2_to_c6_at_every_rate(name):
    notes = notes_in_tune(Mallets, name, 0.4)
    levels_db = [rms_db(between(note, 0, 0.1, rate)) for note, rate in notes]
    assert np.ptp(np.reshape(levels_db, (3, -1)), axis=0).max() < 0.5
    assert np.ptp(levels_db) < (8 if name == "woodblock" else 4)


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("name", BowedObject.built_in)
def test_a_bowed_object_speaks_in_tune_from_c2_to_c6_at_every_rate(name):
    levels_db = []
    for note, rate in notes_in_tune(Bow, name, 0.7, settled_s=0.3):
        steady = between(note, 0.3, 0.7, rate)
        assert rms_db(between(note, 0.1, 0.2, rate)) > rms_db(steady) - 6
        assert db(abs(np.average(steady, weights=np.hanning(len(steady))))) < -60
        levels_db.append(rms_db(steady))
    assert min(levels_db) > -30
    assert np.ptp(levels_db) < 4
