"""Tests changing the patch from the panel, and patches that are awkward for it to handle. No
browser is needed."""

import math
import threading
from typing import Annotated

import pytest

import treadle
from benchmarks.shared.command import TREADLE
from benchmarks.shared.live.jack_server import JackServer, finish, read_until
from benchmarks.shared.live.panel_client import Client
from tests.support.live.waiting import eventually
from treadle.engine.graph.parameter import Parameter
from treadle.panel.views.binaural import SpaceView
from treadle.plugins import Gain, Noise


def hiss(patch, count: int = 1):
    patch.headphones(Noise(name="hiss", level_db=-30))


def own_level(patch, count: int = 1):
    hiss(patch)
    patch.headphones.gain_db = -3


def succeeds(client, request, **arguments):
    assert "error" not in (reply := client.ask(request, **arguments)), reply


def presets_file(folder):
    path = folder / "mine.toml"
    path.write_text('format = 1\n[[preset]]\nname = "soft"\n"hiss.level_db" = -70\n')
    return path


@pytest.mark.parametrize(
    ("patch", "settings"), [(hiss, {"headphones.gain_db": -3}), (own_level, {})]
)
def test_no_change_of_patch_raises_a_level_that_was_turned_down(start, tmp_path, patch, settings):
    rig = start(patch, settings=settings, presets=presets_file(tmp_path), preset="soft")
    client = rig.client()
    succeeds(client, "common.set", name="headphones.gain_db", value=-50)
    succeeds(client, "selector.pick", name="count", label="2")
    assert rig.engine.controls()["hiss.level_db"] == -70
    for title in ("resonator", patch.__name__):
        assert rig.engine.controls()["headphones.gain_db"] == -50
        succeeds(client, "selector.choose", title=title)
    assert rig.engine.controls()["headphones.gain_db"] == -50


def test_a_knob_moved_during_a_rebuild_stays_there(start):
    building, moved = threading.Event(), threading.Event()

    def slow(patch, count: int = 1):
        hiss(patch)
        if count > 1:
            building.set()
            moved.wait(20)

    rig = start(slow)
    client = rig.client()
    client.send("selector.pick", name="count", label="2")
    assert building.wait(20)
    succeeds(client, "common.set", name="hiss.level_db", value=-80)
    moved.set()
    succeeds(client, "common.learn", name=None)  # it waits its turn
    assert rig.engine._session.recipe.settings == {"count": 2}
    assert rig.engine.controls()["hiss.level_db"] == -80


def test_a_broken_presets_file_is_named_and_kept_and_the_patch_still_changes(start, tmp_path):
    (tmp_path / "panel").mkdir()
    (broken := tmp_path / "panel" / "hiss-presets.toml").write_text("[[")
    client = start(hiss).client()
    succeeds(client, "selector.pick", name="count", label="2")
    assert broken.name in client.ask("common.save_preset", name="a")["error"]
    assert broken.read_text() == "[["
    broken.unlink()
    broken.parent.rmdir()
    succeeds(client, "common.save_preset", name="a")
    assert 'name = "a"' in broken.read_text()


def test_pages_name_the_preset_that_the_knobs_are_at(start, tmp_path):
    rig = start(hiss, presets=presets_file(tmp_path))
    client = rig.client()
    rig.engine.load_preset("soft")
    client.until(lambda: client.topics["common"]["preset"] == "soft")
    rig.engine.set("hiss.level_db", -60)
    client.until(lambda: client.topics["common"]["preset"] == "")


def test_a_setting_follows_the_choice_that_it_starts_off(start):
    rig = start("walk", settings={"calibration": "left/right"})
    client = rig.client()

    def shown(name):
        return next(s["value"] for s in client.topics["selector"]["settings"] if s["name"] == name)

    rig.engine.set("steps.surface", "wood")
    client.until(lambda: shown("surface") == "wood")
    succeeds(client, "selector.pick", name="surface", label="gravel")
    assert rig.engine.controls()["steps.surface"] == "gravel"
    assert shown("calibration") == "left/right"


def test_mappings_made_before_the_panel_stay_and_are_not_stored(tmp_path):
    with treadle.Engine(hiss, backend="none", midi_port="none") as engine:
        engine.map_controller(74, "hiss.level_db")
        with treadle.Panel(engine, 0, folder=tmp_path / "panel"):
            engine.set("midi", [0xB0, 74, 0])
            eventually(lambda: engine.controls()["hiss.level_db"] == -120)
    assert not (tmp_path / "panel").exists()


def test_a_trial_is_asked_about_only_while_it_plays(start, tmp_path, monkeypatch):
    rig = start(hiss, presets=presets_file(tmp_path))
    client = rig.client()
    begin = {"listener": "", "conditions": ["none"], "uses_floor": False}
    succeeds(client, "listening.begin", **begin)
    rig.engine.swap(hiss)  # as --watch does
    client.until(lambda: client.topics["listening"]["phase"] == "results")
    succeeds(client, "common.load_preset", name="soft")

    succeeds(client, "listening.begin", **begin)
    monkeypatch.setattr("treadle.panel.views.listening.PATCH", "resonator")  # it has no surface
    answer = {"ground": "sand", "place": "none", "realism": 1, "quality": 1, "comment": ""}
    assert "surface" in client.ask("listening.answer", trial=0, **answer)["error"]
    assert "error" in client.ask("listening.answer", trial=1, **answer)
    assert rig.engine.controls()["hiss.level_db"] == -70


def test_no_answer_is_taken_while_the_device_is_gone_or_hangs(start):
    rig = start(hiss)
    client, run = rig.client(), rig.engine._session
    succeeds(client, "listening.begin", listener="", conditions=["none"], uses_floor=False)
    answer = {"ground": "sand", "place": "none", "realism": 1, "quality": 1, "comment": ""}
    run.backend.stop()
    assert "is away" in client.ask("listening.answer", trial=0, **answer)["error"]
    run.backend.start(run.host, 0)
    run.host.device_is_away = True  # as when a JACK server hangs
    assert "is away" in client.ask("listening.answer", trial=0, **answer)["error"]
    run.host.device_is_away = False
    succeeds(client, "listening.answer", trial=0, **answer)


def test_a_key_lifted_while_the_device_is_away_does_not_stick(start):
    rig = start("bow", settings={"phrase": False})
    client = rig.client()
    client.send("client.note", key=60, velocity=100)
    client.until(lambda: client.topics["notes"] == [60])
    backend = rig.engine._session.backend
    backend.stop()
    assert "is away" in client.ask("client.note", key=61, velocity=100)["error"]
    succeeds(client, "client.note", key=60, velocity=0)
    backend.start(rig.engine._session.host, 0)
    client.until(lambda: client.topics["notes"] == [])


def test_what_cannot_be_shown_is_named_and_the_rest_is_there(start, monkeypatch):
    class Boundless(Gain):
        gain_db = Parameter(0, -math.inf, 24, "Any level.")

    def awkward(patch, odd: Annotated[str, lambda: 1 / 0] = "", count: int = 1):
        patch.headphones(Boundless(Noise(), name="trim"))

    monkeypatch.setattr(SpaceView, "layout", lambda *_: {}["no"])
    rig = start(awkward)
    (rig.folder / "\udcff.wav").touch()
    client = rig.client()
    client.until(lambda: "patch" in client.topics)
    assert client.topics["patch"]["nodes"][1]["controls"][0]["minimum"] == -1e9
    assert [setting["name"] for setting in client.topics["selector"]["settings"]] == ["count"]
    assert rig.panel._folder.names() == []
    logged = "".join(rig.engine.status().messages)
    assert "the setting odd: ZeroDivisionError" in logged
    assert "the view binaural: KeyError" in logged


STUCK = """
import sys, time
from treadle.plugins import Noise

def build(patch, count: int = 1):
    patch.headphones(Noise())
    if count > 1:
        print("stuck", file=sys.stderr)
        time.sleep(1000)
"""


@pytest.mark.slow
def test_ctrl_c_ends_a_patch_that_the_page_has_made_hang(tmp_path):
    (tmp_path / "stuck.py").write_text(STUCK)
    programs = JackServer()  # never started
    try:
        options = ["--backend", "none", "--panel", "0", "--panel-folder", tmp_path, "--json"]
        player = programs.spawn([*TREADLE, "play", tmp_path / "stuck.py", *options])
        client = Client(read_until(player.stderr, "Ctrl-C stops.").split("Panel: ")[1].split()[0])
        client.send("selector.pick", name="count", label="2")
        read_until(player.stderr, "stuck")
        succeeds(client, "common.mute", muted=True)
        client.socket.shutdown()
        assert finish(player)["backend"] == "none"
    finally:
        programs.close()
