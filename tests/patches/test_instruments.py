"""Tests the `mallets`, `bow` and `foley` patches."""

import mido
import pytest

from benchmarks.shared.signals import peak_db, rms_db
from tests.support.instruments import controller, on
from treadle import render

PATCHES = ["mallets", "bow", "foley"]


@pytest.mark.parametrize("name", PATCHES)
def test_with_no_midi_it_plays_a_phrase_clear_of_the_limiter(name):
    result = render(name)
    assert 4 < len(result.headphones) / 48_000 < 12
    assert -20 < peak_db(result.headphones) < -2
    assert peak_db(result.shaker) > -35
    assert not render(name, settings={"phrase": False}, seconds=1).headphones.any()


@pytest.mark.parametrize("name", PATCHES)
def test_the_expression_pedal_turns_it_down(name):
    def level_db(value):
        control = [controller(0, 11, value), on(0.1, 46)]
        return rms_db(
            render(name, settings={"phrase": False}, control=control, seconds=0.5).headphones
        )

    assert level_db(127) - 30 < level_db(32) < level_db(127) - 9


@pytest.mark.parametrize("struck", ["marimba", "vibraphone", "bell"])
def test_a_note_that_outlasts_the_render_ends_without_a_click(struck):
    sound = render("mallets", settings={"object": struck}, control=[on(0, 36)]).headphones
    assert peak_db(sound[-24:]) < peak_db(sound[-4800:]) - 30


@pytest.mark.slow
@pytest.mark.parametrize("name", PATCHES)
def test_real_midi_files_sound_and_then_fall_silent(real_data, name):
    lengths_s = {path: mido.MidiFile(path).length for path in real_data.glob("midi/*/*.mid")}
    short = {path: length_s for path, length_s in lengths_s.items() if length_s < 20}
    assert short
    for path, length_s in short.items():
        result = render(name, midi=path, rate_hz=16_000, block_frames=256)
        assert length_s < result.status.time_s < length_s + 4
        assert peak_db(result.headphones) > -25
        assert peak_db(result.headphones[-1600:]) < -80
        assert not result.status.messages
