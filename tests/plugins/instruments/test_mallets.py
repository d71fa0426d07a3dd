"""Tests how Mallets strikes and damps, and how its objects are loaded."""

import numpy as np
import pytest

from benchmarks.shared.signals import centroid_hz, db, error_db, peak_db, rms_db
from tests.support.instruments import (
    between,
    cents_from,
    key_hz,
    off,
    on,
    partial_amplitude,
    perform,
    play,
)
from treadle import Patch, TreadleError
from treadle.plugins import Bow, Mallets, Modes
from treadle.plugins.instruments.bowed_object import BowedObject
from treadle.plugins.instruments.struck_object import StruckObject


@pytest.mark.parametrize("name", StruckObject.built_in)
def test_a_chord_stays_clear_of_the_limiter(name):
    chord = [on(0, key) for key in (48, 55, 60, 64, 67, 72)]
    assert -20 < peak_db(perform(Mallets, chord, 0.3, object=name).headphones) < -2


def test_a_faster_or_harder_mallet_is_brighter():
    by_velocity = [play(Mallets, [on(0, 57, velocity)], 0.1) for velocity in (30, 70, 127)]
    by_hardness = [play(Mallets, [on(0, 57)], 0.1, hardness=value) for value in (0.1, 0.5, 0.9)]
    for notes in (by_velocity, by_hardness):
        assert np.all(np.diff(np.log([centroid_hz(note) for note in notes])) > 0.04)
    assert np.all(np.diff([rms_db(note) for note in by_velocity]) > 6)


def test_a_mode_is_not_struck_at_its_node():
    def levels_db(position):
        note = play(Mallets, [on(0, 57)], 0.5, object="vibraphone", position=position)
        return db(np.array([partial_amplitude(hz, note) for hz in (220, 880)]))

    end = levels_db(0)
    assert levels_db(2 * 0.2242)[0] < end[0] - 30  # where a free bar is hung
    assert levels_db(1)[1] < end[1] - 30
    assert levels_db(1)[0] == pytest.approx(end[0] + db(0.608), abs=1.5)


def test_only_what_has_a_damper_stops_with_its_key():
    def loss_db(name, control, **keywords):
        held = play(Mallets, [on(0, 57)], 0.5, object=name)
        other = play(Mallets, [on(0, 57), *control], 0.5, object=name, **keywords)
        return rms_db(held[-4800:]) - rms_db(other[-4800:])

    assert loss_db("vibraphone", [off(0.1, 57)]) > 60
    assert loss_db("marimba", [off(0.1, 57)]) < 0.1
    assert loss_db("bell", [(0.1, "it.damping", 1)]) > 60


def test_modes_keep_their_ratios_and_decay():
    modes = Modes([1100, 440], decays_s=[1, 2])
    note = play(Mallets, [on(0, 69), on(1, 62)], 2, object=modes)
    early, late = (partial_amplitude(440, between(note, at, at + 0.2)) for at in (0.1, 0.6))
    assert db(early / late) == pytest.approx(15, abs=0.1)
    assert abs(cents_from(2.5 * key_hz(62), between(note, 1, 1.3))) < 0.5


def test_a_new_object_leaves_old_notes_ringing():
    glass = play(Mallets, [on(0, 60)], 0.5, object="glass")
    bell = play(Mallets, [on(0.2, 60)], 0.5, object="bell")
    both = play(Mallets, [on(0, 60), (0.1, "it.object", "bell"), on(0.2, 60)], 0.5, object="glass")
    assert error_db(both, glass + bell) < -50


def test_a_note_above_the_shakers_range_is_still_felt():
    assert peak_db(perform(Mallets, [on(0.3, 84)], 0.6).shaker) > -26


@pytest.mark.parametrize(("kind", "objects"), [(Mallets, StruckObject), (Bow, BowedObject)])
def test_a_copied_preset_plays_like_the_original(tmp_path, kind, objects):
    name, copy = objects.built_in[0], tmp_path / "mine.toml"
    copy.write_text((objects.folder / f"{name}.toml").read_text())
    original, copied = (play(kind, [on(0, 60)], 0.2, object=each) for each in (name, copy))
    assert original.any()
    assert np.array_equal(original, copied)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ratios = [1, 2]\nlevels_db = [0]\ndecays_s = [1, 1]", "line 2: levels_db needs 2"),
        ("ratios = [2, 1]", "line 1: .* from low to high"),
        ("ratios = [1]\nlevel_db = [0]", "line 2: .*Did you mean 'levels_db'"),
        ("format = 2", "upgrade"),
    ],
)
def test_a_bad_preset_names_its_line(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(TreadleError, match=message):
        Mallets(Patch().keys(), object=tmp_path / "bad.toml")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"object": "marimbo"}, "Did you mean 'marimba'"),
        ({"object": "missing.toml"}, "missing.toml"),
        ({"object": [440]}, "must be a name or a file"),
        ({"object": Modes(440, gains=0)}, "gain is not 0"),
        ({"polyphony": 0}, "polyphony"),
    ],
)
def test_bad_arguments_are_explained(keywords, message):
    with pytest.raises(TreadleError, match=message):
        Mallets(Patch().keys(), **keywords)
