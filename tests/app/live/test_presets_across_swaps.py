"""Tests presets and MIDI mappings while the playing patch is swapped or reloaded."""

import threading

import pytest

from tests.support.live.driven_host import DrivenHost
from tests.support.live.waiting import eventually
from treadle import Engine, Patch, PatchWatcher
from treadle.engine.control.presets import Presets
from treadle.engine.graph.midi_mappings import ControllerMapping
from treadle.live.presets import LivePresets
from treadle.plugins import Noise

PATCH = """from treadle.plugins import Noise
def build(patch):
    patch.headphones(Noise(name="hiss", level_db=-20))
    patch.headphones(Noise(name="{other}"))
"""
PRESETS = """format = 1
[[preset]]
name = "quiet"
"gone.level_db" = -50
"hiss.level_db" = -40
"""


def hiss(name="hiss", kind=Noise):
    patch = Patch()
    patch.headphones(kind(name=name))
    return patch


@pytest.fixture
def presets(tmp_path):
    (tmp_path / "gig.toml").write_text(PRESETS)
    return tmp_path / "gig.toml"


def test_mappings_made_for_one_patch_never_reach_the_next():
    class Overtaken(Presets):
        def mappings_for(self, graph, on_misfit=None):
            host.play(hiss("other"))
            return super().mappings_for(graph, on_misfit)

    host = DrivenHost(hiss())
    LivePresets(host, Overtaken(None)).map_controller(ControllerMapping(7, "hiss.level_db"))
    assert host.graph.mappings == []


def test_a_preset_loads_what_fits_and_names_the_rest(presets):
    host = DrivenHost(hiss())
    LivePresets(host, Presets(presets)).load("quiet")
    assert host.values()["hiss.level_db"] == -40
    assert "gone.level_db" in host.status().messages[-1]


def test_a_controller_is_learned_while_a_patch_loads_and_works_on_it(jack_server):
    loading, may_finish = threading.Event(), threading.Event()

    class Slow(Noise):
        def kernel(self, rate_hz, memory):
            loading.set()
            may_finish.wait(60)
            return super().kernel(rate_hz, memory)

    jack_server.start(inputs=0)
    with Engine(hiss(), backend="jack", midi_port="none") as engine:
        engine.learn("hiss.level_db", low=-60)
        swap = threading.Thread(target=engine.swap, args=[hiss(kind=Slow)])
        swap.start()
        try:
            assert loading.wait(30)
            engine.set("midi", "control_change control=21 value=9")
            eventually(lambda: any("follows" in logged for logged in engine.status().messages))
        finally:
            may_finish.set()
            swap.join()
        engine.set("midi", "control_change control=21 value=0")
        eventually(lambda: engine.controls()["hiss.level_db"] == -60)


def test_a_reload_keeps_the_starting_preset(jack_server, tmp_path, presets):
    path = tmp_path / "edited.py"
    path.write_text(PATCH.format(other="gone"))
    jack_server.start(inputs=0)
    with (
        Engine(path, backend="jack", midi_port="none", presets=presets, preset="quiet") as engine,
        PatchWatcher(engine, path),
    ):
        path.write_text(PATCH.format(other="new"))
        eventually(lambda: "new.level_db" in engine.controls())
        assert engine.controls()["hiss.level_db"] == -40
