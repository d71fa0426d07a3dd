"""Tests that a performance through a real JACK server matches the render of its control file."""

import re
import socket

import pytest
import soundfile

from benchmarks.shared.command import refusal
from benchmarks.shared.live.jack_server import finish
from benchmarks.shared.live.load import play_for
from benchmarks.shared.live.osc import message
from benchmarks.shared.signals import RATE, rms_db
from tests.support.live.waiting import eventually
from treadle import ControlRecorder, Engine, TreadleError, render
from treadle.engine.files.control_file import as_cell, from_cell, read_control_file
from treadle.patches import walk


def mapped_walk(patch):
    """Builds `walk` with its walker, and maps a MIDI controller and a pad."""
    walk.build(patch, walker=True)
    patch.map_controller(7, "steps.gain_db", low=-20, high=0)
    patch.map_controller("note 36", "walker.step")


def test_a_performance_replays_sample_for_sample(jack_server, tmp_path):
    jack_server.start(inputs=0)
    take, control = tmp_path / "take.wav", tmp_path / "take.csv"
    settings = {"walker.steps_per_minute": 200, "steps.surface": "snow"}
    engine = Engine(mapped_walk, settings=settings, backend="jack", record=take, seed=5)
    with engine, ControlRecorder(engine, control):
        play_for(engine, 0.3)
        # Timed, since a change that is made while a period is computed may be logged a little off.
        soon_s = engine.time_s + 0.5
        engine.set("steps.surface", "wood", at_s=soon_s)
        engine.set("steps.width", 0.1, ramp_s=0.4, at_s=soon_s)
        engine.set("walker.step", 1.5, at_s=soon_s + 0.1234)
        play_for(engine, 0.5)
        for text in ("control_change control=7 value=90", "note_on note=36 velocity=100"):
            play_for(engine, 0.3)
            engine.set("midi", text)
        play_for(engine, 0.5)
        ended_s = engine.time_s
    rows = [(row.name, row.ramp_s) for row in read_control_file(control) if float(row.time_s)]
    assert [name for name, _ in rows] == [
        *("steps.surface", "steps.width", "walker.step", "midi", "steps.gain_db", "midi")
    ]
    assert rows[1] == ("steps.width", "0.4")
    # A live start fades in.
    live = soundfile.read(take, dtype="float32")[0][RATE // 10 : round(ended_s * RATE)]

    def error_db(**options):
        replay = render(mapped_walk, seconds=ended_s, seed=5, **options).headphones[RATE // 10 :]
        return rms_db(replay - live) - rms_db(live)

    assert error_db(control=control) < -100
    assert error_db(settings=settings) > -10


@pytest.mark.slow
def test_rows_are_on_disk_while_it_plays(jack_server, tmp_path):
    jack_server.start(inputs=0)
    control = tmp_path / "take.csv"
    process, logged = jack_server.play("walk", "--osc", 0, "--record-control", control)
    port = int(re.search(r"OSC on port (\d+)", logged)[1])
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(message("/steps/gain_db", -7, 0.5), ("127.0.0.1", port))
    eventually(lambda: control.read_text("utf-8").endswith(",steps.gain_db,-7.0,0.5\n"))
    finish(process)
    assert [path.name for path in tmp_path.iterdir()] == ["take.csv"]


def test_an_old_file_is_kept_until_there_is_sound(tmp_path):
    (tmp_path / "take.csv").write_text("old")
    refusal("play", "walk", "--backend", "jack", "--record-control", tmp_path / "take.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(TreadleError, match="does not exist"):
        ControlRecorder(Engine("walk"), tmp_path / "missing" / "take.csv")


@pytest.mark.parametrize("text", ["=1+1", "-x", "@a", "007", "1,5", "TRUE", "mar-1", "'quoted"])
def test_text_stays_text_in_a_spreadsheet(text):
    assert as_cell(text) == f"'{text}"
    assert from_cell(as_cell(text)) == text
    assert as_cell("marble") == "marble"
