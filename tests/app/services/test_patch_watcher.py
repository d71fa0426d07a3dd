"""Tests editing a patch's files while a live engine plays it."""

import sys
import time

import pytest

from benchmarks.shared.command import TREADLE, refusal
from benchmarks.shared.live.jack_server import finish, read_until
from tests.support.live.panel import Rig
from tests.support.live.waiting import eventually
from tests.support.paths import ROOT
from treadle import Engine, PatchWatcher

PATCH = """from treadle.plugins import Noise
{extra}
def build(patch, name="hiss"):
    patch.headphones(Noise(name=name, level_db={level}))
"""
SETTINGS = {"name": "air", "headphones.gain_db": -3}


def text(level, extra=""):
    """Returns the source of a patch of noise at this level, with `extra` as its second line."""
    return PATCH.format(level=level, extra=extra)


@pytest.fixture
def path(tmp_path, monkeypatch):
    """Yields the path of a patch file to edit, and undoes its imports afterwards."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    (tmp_path / "edited.py").write_text(text(-20))
    yield tmp_path / "edited.py"
    sys.modules.pop("watched_levels", None)


@pytest.fixture
def engine(jack_server, path):
    """Yields an engine that plays the patch file through JACK, with a PatchWatcher on it."""
    jack_server.start(inputs=0)
    with Engine(path, settings=SETTINGS) as engine, PatchWatcher(engine, path):
        yield engine


def logged_after(engine, save):
    """Calls `save`, and returns the next message that the engine logs."""
    count = len(engine.status().messages)
    save()
    return eventually(lambda: engine.status().messages[count:])[0]


def test_each_way_of_saving_reloads_once_with_the_settings(engine, path):
    def by_rename():
        path.with_suffix(".tmp").write_text(text(-21))
        path.with_suffix(".tmp").replace(path)

    def by_truncating():
        with path.open("w") as file:
            time.sleep(0.2)
            file.write(text(-22))

    def by_moving_away():
        path.rename(path.with_suffix(".bak"))
        time.sleep(0.2)
        path.write_text(text(-23))

    for level_db, save in ((-21, by_rename), (-22, by_truncating), (-23, by_moving_away)):
        assert logged_after(engine, save) == "Reloaded edited.py."
        assert engine.controls()["air.level_db"] == level_db
        assert engine.controls()["headphones.gain_db"] == -3
    engine.set("headphones.gain_db", -40)
    logged_after(engine, lambda: path.write_text(text(-24)))
    assert engine.controls()["headphones.gain_db"] == -40


def test_a_reload_keeps_a_setting_that_was_picked_in_the_panel(path, tmp_path):
    source = text("level_db").replace('name="hiss"', 'name="hiss", level_db=-20.0')
    path.write_text(source)
    with Rig(path, tmp_path / "panel") as rig, PatchWatcher(rig.engine, path):
        assert "error" not in rig.client().ask("selector.pick", name="level_db", label="-35")
        path.write_text(source.replace("hiss", "air"))
        assert eventually(lambda: rig.engine.controls().get("air.level_db")) == -35


@pytest.mark.slow
def test_a_broken_edit_shows_its_line_and_the_old_patch_plays_on(engine, path):
    for level, cause in (("(", "SyntaxError"), ("50", "out of range"), ("exit()", "SystemExit")):
        logged = logged_after(engine, lambda level=level: path.write_text(text(level)))
        assert "edited.py, line 4" in logged
        assert cause in logged
    subscription = engine.follow()
    eventually(lambda: subscription.take_levels().headphones_db[0] > -23)
    logged_after(engine, lambda: path.write_text(text(-60)))
    eventually(lambda: -120 < subscription.take_levels().headphones_db[0] < -45)


@pytest.mark.slow
def test_a_module_beside_it_is_followed_even_while_missing_or_broken(engine, path):
    module, edited = (
        path.with_name("watched_levels.py"),
        text("DB", "from watched_levels import DB"),
    )
    assert "No module named" in logged_after(engine, lambda: path.write_text(edited))
    assert "watched_levels.py, line 2" in logged_after(engine, lambda: module.write_text("\n1/0"))
    for level_db in (-31, -32):
        logged_after(engine, lambda level_db=level_db: module.write_text(f"DB = {level_db}"))
        assert engine.controls()["air.level_db"] == level_db


@pytest.mark.slow
def test_play_reloads_a_preset_that_a_setting_names(jack_server, tmp_path):
    root = ROOT
    patch, ground = tmp_path / "mine.py", tmp_path / "ground.toml"
    patch.write_bytes((root / "patches/walk.py").read_bytes())
    ground.write_bytes(whole := (root / "plugins/footsteps/grounds/snow.toml").read_bytes())
    jack_server.start(inputs=0)
    process, _ = jack_server.play(patch, "--watch", "--set", f"surface={ground}")
    ground.write_bytes(b"oops\n" + whole)
    assert "ground.toml, line 1" in read_until(process.stderr, "plays on")
    ground.write_bytes(whole)
    read_until(process.stderr, "Reloaded mine.py.")
    finish(process)


def test_ctrl_c_ends_the_sound_without_waiting_for_a_reload(jack_server, path):
    process, _ = jack_server.play(path, "--watch", "--backend", "none")
    path.write_text(
        "import threading, treadle.services.base\n"
        "treadle.services.base.END_WITHIN_S = 1000\n"
        "def build(patch):\n"
        "    (audio,) = (each for each in threading.enumerate() if each.name == 'treadle audio')\n"
        "    print('building', flush=True)\n"
        "    audio.join()\n"
    )
    read_until(process.stderr, "building")
    assert not any("plays on" in message for message in finish(process)["messages"])


def test_a_built_in_patch_cannot_be_watched():
    assert "play a copy of its file" in refusal("play", "walk", "--watch")


def test_an_early_sigterm_leaves_no_partial_file(jack_server, path):
    """Sends SIGTERM once the recording is open and before the device has started."""
    hook = """
import os, signal
from treadle.live.session import Session
start = Session._start_device
Session._start_device = lambda *given: (os.kill(os.getpid(), signal.SIGTERM), start(*given))
"""
    path.write_text(text(-20, hook))
    jack_server.start(inputs=0)
    process = jack_server.spawn([*TREADLE, "play", path, "--record", path.with_name("take.wav")])
    assert process.wait(30) == 0
    assert [found.name for found in path.parent.glob("take*")] == ["take.wav"]
