"""Tests how Bow responds to speed, pressure, vibrato and bends."""

import numpy as np
import pytest

from benchmarks.shared.signals import centroid_hz, db, rms_db
from tests.support.instruments import (
    KEYS,
    between,
    cents_from,
    each_alone,
    key_hz,
    off,
    on,
    partial_amplitude,
    play,
)
from treadle.plugins import Bow, Modes
from treadle.plugins.instruments.bowed_object import BowedObject


@pytest.fixture
def bare(tmp_path):
    """Returns a preset file of the built-in string without its body."""
    path = tmp_path / "bare.toml"
    path.write_text((BowedObject.folder / "string.toml").read_text().partition("body_hz")[0])
    return path


@pytest.mark.parametrize("pressure", [0, 0.5, 1])
def test_a_bare_string_gives_helmholtzs_sawtooth(bare, pressure):
    for key, note in zip(
        KEYS, each_alone(Bow, KEYS, 0.6, object=bare, pressure=pressure), strict=True
    ):
        steady, orders = between(note, 0.4, 0.6), np.arange(1, 4)
        partials = [partial_amplitude(order * key_hz(key), steady) for order in orders]
        assert np.ptp(db(orders * partials)) < 3


def test_speed_sets_the_level_and_pressure_the_tone():
    def steady(*control, **keywords):
        return between(play(Bow, [on(0, 55), *control], 0.8, **keywords), 0.4, 0.8)

    plain = steady()
    assert rms_db(steady(speed_mps=0.5)) - rms_db(plain) == pytest.approx(6, abs=0.5)
    assert centroid_hz(steady(pressure=1)) > 1.1 * centroid_hz(steady(pressure=0))
    for message in ("aftertouch value=127", "polytouch note=55 value=127"):
        assert rms_db(steady((0.1, "midi", message))) > rms_db(plain) + 3


def test_a_held_key_waits_for_the_bow_to_move():
    note = play(Bow, [on(0, 48), (0.3, "it.speed_mps", 0.25)], 1.2, speed_mps=0)
    assert not between(note, 0, 0.3).any()
    assert abs(cents_from(key_hz(48), between(note, 0.8, 1.2))) < 3
    assert rms_db(between(note, 0.8, 1.2)) > -30


@pytest.mark.parametrize("gap_s", [0.01, 0.1, 0.25])
def test_a_repeated_note_speaks_again(gap_s):
    note = play(Bow, [on(0, 43), off(0.5, 43), on(0.5 + gap_s, 43)], 1.5)
    first, second = (
        partial_amplitude(key_hz(43), between(note, at, at + 0.2)) for at in (0.3, 1.3)
    )
    assert db(second / first) == pytest.approx(0, abs=2)


def test_vibrato_swings_as_far_as_it_is_told():
    note = play(Bow, [on(0, 81)], 2, object="bar", vibrato_cents=40, vibrato_hz=1)
    cents = [cents_from(880, between(note, at - 0.02, at + 0.02)) for at in (1.25, 1.75)]
    assert cents == pytest.approx([40, -40], abs=3)


def test_vibrato_makes_the_partials_of_a_string_swell_apart_only_on_a_body(bare):
    def swings_db(string):
        note = play(Bow, [on(0, 62)], 1, object=string, vibrato_cents=20)
        pieces = [between(note, at, at + 0.02) for at in np.arange(0.5, 0.9, 0.02)]
        partials = [[partial_amplitude(n * key_hz(62), it) for it in pieces] for n in (1, 2, 3, 4)]
        return np.ptp(db(np.array(partials[1:]) / partials[0]), axis=1)

    assert swings_db(bare).max() < 1
    assert swings_db("string").max() > 3


def test_it_bows_the_lowest_of_any_modes():
    note = play(Bow, [on(0, 57)], 0.8, object=Modes([520, 1430, 2750], decays_s=[3, 2, 1]))
    assert abs(cents_from(220, between(note, 0.4, 0.8))) < 3


@pytest.mark.parametrize("name", BowedObject.built_in)
def test_leaps_of_the_bend_bring_no_burst(name):
    control = [(0, "keys.bend_range_semitones", 96), on(0.01, 48)]
    control += [(0.1 * n, "midi", f"pitchwheel pitch={(-1) ** n * 6000}") for n in range(1, 10)]
    assert -40 < db(np.abs(play(Bow, control, 1, object=name, gain_db=-40)).max()) + 40 < -3
