"""Tests the host's side of LV2, as the plugin in probe.c sees it."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.shared.c_plugins import build_library
from benchmarks.shared.command import refusal, report
from benchmarks.shared.signals import RATE, to_headphones
from tests.support.live.driven_host import DrivenHost
from tests.support.live.hosting import needs_lv2
from treadle import Patch, TreadleError, render
from treadle.plugins import Lv2
from treadle.plugins.hosting.lv2 import lilv
from treadle.plugins.hosting.lv2 import node as lv2_node
from treadle.plugins.hosting.lv2 import probe as lv2_probe
from treadle.plugins.hosting.lv2.catalogue import describe
from treadle.plugins.hosting.lv2.controls import parameters_of

pytestmark = needs_lv2

LEVEL, CUTOFF, SWITCH, STEPS, MODE, MIDI, ANSWER, MAX_BLOCK = range(4, 12)
FIXED_BLOCKS = "http://lv2plug.in/ns/ext/buf-size#fixedBlockLength"
PREFIXES = """
@prefix : <http://lv2plug.in/ns/lv2core#> .
@prefix atom: <http://lv2plug.in/ns/ext/atom#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"""
CONTROL = "a :InputPort, :ControlPort"
PORTS = {
    "in": "a :InputPort, :AudioPort",
    "out": "a :OutputPort, :AudioPort",
    "events": "a :InputPort, atom:AtomPort; "
    "atom:supports <http://lv2plug.in/ns/ext/midi#MidiEvent>",
    "shown": f"{CONTROL}; :default 4; :minimum 4; :maximum 11; :portProperty :integer",
    "Level": f"{CONTROL}; :default 1; :minimum 0; :maximum 1000",
    "cutoff": f"{CONTROL}; :default 0.1; :minimum 0; :maximum 0.5; :portProperty :sampleRate",
    "name": f"{CONTROL}; :default 1; :portProperty :toggled",
    "steps": f"{CONTROL}; :default 2; :minimum 1; :maximum 9; :portProperty :integer",
    "mode": f"{CONTROL}; :default 5; :portProperty :enumeration; :scalePoint "
    '[rdfs:label "low"; rdf:value -3], [rdfs:label "high"; rdf:value 5]',
}


@pytest.fixture(scope="module")
def bundles(tmp_path_factory):
    """Builds probe.c into an LV2 bundle, and returns the folder that holds the bundle."""
    bundle = tmp_path_factory.mktemp("lv2") / "probe.lv2"
    bundle.mkdir()
    build_library(Path(__file__).with_name("probe.c"), bundle)
    ports = ", ".join(
        f'[:index {index}; :symbol "{symbol}"; :name "{symbol}"; {rest}]'
        for index, (symbol, rest) in enumerate(PORTS.items())
    )
    plugins = [
        f'<urn:test:{name}> a :Plugin; <http://usefulinc.com/ns/doap#name> "{name}"; '
        f":binary <{'gone' if name == 'lost' else 'probe'}.so>; :port {ports} .\n"
        for name in ("probe", "aborts", "declines", "hangs", "crashes", "demands", "lost")
    ]
    demand = f"<urn:test:demands> :requiredFeature <{FIXED_BLOCKS}> ."
    (bundle / "manifest.ttl").write_text(PREFIXES + "".join(plugins) + demand)
    return bundle.parent


@pytest.fixture(autouse=True)
def only_these_bundles(bundles, monkeypatch):
    monkeypatch.setenv("LV2_PATH", os.path.relpath(bundles))


def probe_patch(**values):
    """Returns a patch that plays a microphone and the keys through the probe plugin."""
    patch = Patch()
    patch.headphones(Lv2(patch.mics(1), "probe", keys=patch.keys(), **values))
    return patch


def seen(settings, **options):
    """Renders the LV2 probe plugin with these settings, and returns the value that it reports
    through its audio output at each frame."""
    settings = {f"lv2.{name}": value for name, value in settings.items()}
    return 65536 * render(probe_patch(), settings=settings, seconds=0.1, **options).headphones[:, 0]


@pytest.mark.parametrize(
    ("settings", "rate_hz", "expected"),
    [
        ({"level": 700}, RATE, 700),
        ({"shown": CUTOFF}, RATE, 4800),
        ({"shown": CUTOFF}, 16_000, 4800),
        ({"shown": CUTOFF, "cutoff": 20_000}, 16_000, 8000),
        ({"shown": SWITCH}, RATE, 1),
        ({"shown": SWITCH, "name_": "off"}, RATE, 0),
        ({"shown": STEPS, "steps": 3.6}, RATE, 4),
        ({"shown": MODE}, RATE, 5),
        ({"shown": MODE, "mode": "low"}, RATE, -3),
        ({"shown": MAX_BLOCK}, RATE, 256),
    ],
)
def test_what_reaches_a_port(settings, rate_hz, expected):
    assert set(seen(settings, rate_hz=rate_hz)) == {expected}


@pytest.mark.parametrize("block_frames", [1, 37, 4096])
def test_a_ramp_moves_in_steps_on_the_sample_counter(block_frames):
    level = seen({}, control=[(1000 / RATE, "lv2.level", 961)], block_frames=block_frames)
    grid = np.arange(len(level)) // 32 * 32
    assert np.allclose(level, np.clip(grid - 998, 1, 961))


def test_midi_arrives_on_its_sample_and_a_panic_releases_the_note():
    control = [(1001 / RATE, "midi", "note_on channel=2 note=61 velocity=9")]
    control += [(2003 / RATE, "midi", "control_change channel=2 control=120")]
    expected = np.repeat([0, 0x92 * 128 + 61, 0x82 * 128 + 61], [1001, 1002, 2797])
    assert np.array_equal(seen({"shown": MIDI}, control=control), expected)


def test_the_worker_answers_offline_and_live():
    note, answer = "note_on note=61 velocity=9", -(0x90 * 128 + 61)
    assert seen({"shown": ANSWER}, control=[(0, "midi", note)])[64] == answer
    host = DrivenHost(probe_patch(shown=ANSWER))
    host.set("midi", note)
    assert not host.run(np.zeros(256)).any()  # not on the audio thread
    assert 65536 * host.run(np.zeros(256))[-1] == answer
    host.close()


def test_parameters_are_attributes():
    node = Lv2(Patch().mics(1), "PROBE", level=3)
    node.mode = "low"
    assert (node.level, node.mode, node.name_) == (3, "low", "on")
    with pytest.raises(TreadleError, match="use 0 to 1000"):
        node.level = 1001
    with pytest.raises(TreadleError, match="Did you mean 'level'"):
        node.levle = 1


def test_a_plugin_that_gave_nan_starts_afresh():
    samples = np.zeros(RATE)
    samples[100] = 1
    result = render(probe_patch(), input=samples, seconds=1)
    assert not result.headphones[128:4000].any()
    assert 65536 * result.headphones[-1, 0] == 1
    assert "'lv2' gave NaN" in result.status.messages[0]


@pytest.mark.slow(after=1)
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("aborts", ["urn:test:aborts", "SIGABRT", "no licence file"]),
        ("crashes", ["SIGSEGV"]),
        ("declines", ["could not be instantiated"]),
        ("lost", ["gone.so"]),
        ("demands", [FIXED_BLOCKS]),
        ("prob", ["Did you mean 'probe'"]),
    ],
)
def test_a_bad_plugin_gets_a_clear_error(tmp_path, name, words):
    message = refusal("render", "lv2", "--set", f"plugin={name}", "-o", tmp_path / "out.wav")
    assert [word for word in words if word not in message] == []
    assert not list(tmp_path.iterdir())


def test_a_plugin_that_hangs_is_given_up(monkeypatch):
    monkeypatch.setattr(lv2_probe, "TIME_LIMIT_S", 1.5)
    with pytest.raises(TreadleError, match=r"'hangs'.*did not answer within 1\.5 s"):
        render(to_headphones(lambda mic: Lv2(mic, "hangs")))


def test_a_plugin_that_keeps_failing_is_left_silent(monkeypatch):
    monkeypatch.setattr(lv2_node, "MAX_RESTARTS", 1)
    samples = np.zeros(RATE)
    samples[[100, RATE // 2]] = 1
    result = render(probe_patch(), input=samples, seconds=1)
    assert result.headphones[RATE // 2 - 100].any()
    assert not result.headphones[RATE // 2 + 128 :].any()
    assert "stays silent" in result.status.messages[-1]


def test_a_port_keeps_clear_of_the_names_of_a_node():
    plugin = describe("probe")
    ports = [replace(plugin.ports[LEVEL], symbol=name) for name in ("_plugin", "label", "Q", "q")]
    assert list(parameters_of(replace(plugin, ports=ports))) == ["port_plugin", "label_", "q", "q_"]


def test_a_missing_lilv_is_answered_with_its_install_command(monkeypatch):
    monkeypatch.setattr(lilv, "LIBRARY_NAMES", ())
    monkeypatch.setattr("ctypes.util.find_library", lambda name: None)
    with pytest.raises(TreadleError, match="apt install liblilv-0-0"):
        lilv.load_lilv.__wrapped__()


@pytest.mark.slow
def test_the_command_lists_plugins_and_ports():
    plugins = {plugin["name"]: plugin for plugin in report("lv2")["plugins"]}
    assert len(plugins) == 7
    assert plugins["demands"]["unmet_needs"] == [f"the feature {FIXED_BLOCKS}"]
    parameters = {row["name"]: row for row in report("lv2", "probe")["parameters"]}
    assert parameters["cutoff"]["maximum"] == 24_000
    assert parameters["mode"]["choices"] == ["low", "high"]
