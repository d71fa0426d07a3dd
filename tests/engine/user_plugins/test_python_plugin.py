"""Tests the `plugin` decorator: controls, state, notes, the examples, and faulty declarations."""

import functools
import importlib
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from benchmarks.shared.signals import RATE, error_db, impulse, noise, strongest_hz, to_headphones
from examples.echo import Echo
from examples.pluck import Pluck
from examples.resonator_bank import ResonatorBank
from tests.support.paths import ROOT
from treadle import Choice, Parameter, Patch, TreadleError, Trigger, plugin, render
from treadle.engine.user_plugins.c_plugin import CNode
from treadle.engine.user_plugins.python_plugin import PythonNode
from treadle.engine.user_plugins.reserved_names import NODE_NAMES
from treadle.plugins import Lv2, ModalBank, Modes, Phrase, Pyo

MANUAL = ROOT / "docs" / "writing-plugins.md"


@functools.cache
def from_manual(name):
    """Runs the manual's code block that defines the named class, and returns that class."""
    blocks = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.S)
    names = {}
    exec(next(code for code in blocks if f"class {name}:" in code), names)
    return names[name]


def playing(node):
    """Returns a patch that sends the node to the headphones."""
    patch = Patch()
    patch.headphones(node)
    return patch


@pytest.mark.parametrize(("rate", "block"), [(44_100, 1), (48_000, 37), (96_000, 4096)])
def test_the_manuals_filter_is_a_butterworth_on_each_channel(rate, block):
    samples = np.column_stack([noise(0.1, seed=1), noise(0.1, seed=2)])
    patch = to_headphones(lambda mics: from_manual("Lowpass")(mics, q=0.5**0.5), mics=2)
    settings = {"lowpass.cutoff_hz": 700}
    result = render(patch, input=samples, rate_hz=rate, block_frames=block, settings=settings)
    expected = signal.lfilter(*signal.butter(2, 700, fs=rate), samples, axis=0)
    assert error_db(result.headphones, expected) < -120


def test_state_is_sized_by_the_rate_and_arguments_and_starts_afresh():
    patch = to_headphones(lambda mic: Echo(mic, 0.01, feedback=0.5))
    for rate in (48_000, 96_000, 48_000):
        output = render(patch, input=0.5 * impulse(0.01, rate), rate_hz=rate).headphones[:, 0]
        assert len(output) == pytest.approx(0.21 * rate, abs=1)
        assert list(np.flatnonzero(output)[:3]) == [0, rate // 100, rate // 50]
        assert output[rate // 50] == 0.125


def test_an_instrument_follows_its_notes_and_the_seed_but_not_the_block_size():
    patch = playing(Pluck(Phrase([(0.01, 69, 100, 0.1)])))
    first, again, other = (
        render(patch, seconds=1, seed=seed, block_frames=block).headphones[:, 0]
        for seed, block in ((1, 64), (1, 37), (2, 64))
    )
    assert np.flatnonzero(first)[0] == 480
    assert strongest_hz(np.diff(first[RATE // 2 :])) / 440 % 1 == pytest.approx(0.99, abs=0.01)
    assert np.array_equal(first, again)
    assert error_db(other, first) > -6


@plugin(inputs=0, outputs=2, notes=True)
class Probe:
    """Puts out its triggers, its notes, a parameter or random numbers, for a test to read."""

    shown = Choice("triggers", ["triggers", "notes", "level", "random"], "What it puts out.")
    level = Parameter(0, -0.25, 0.25, "A level.")
    first = Trigger("One.")
    second = Trigger("Another.")
    latency_frames = 48

    def process(self, block):
        if self.shown == 0:
            block.outputs[0] = self.first
            block.outputs[1] = self.second
        elif self.shown == 1:
            for note in block.notes:
                block.outputs[0, note.offset] = (note.key + note.channel / 16) / 256
                block.outputs[1, note.offset] = note.velocity
        elif self.shown == 2:
            block.outputs[:] = self.level
        else:
            for i in range(block.frames):
                block.outputs[0, i] = self.random() / 2


def probed(control=(), **parameters):
    """Returns what a Probe puts out. A parameter given as "mic" follows a noisy input."""

    def build(patch):
        signals = {key: patch.mics(1) for key, value in parameters.items() if value == "mic"}
        patch.headphones(Probe(patch.keys(), **parameters | signals))

    return render(build, input=noise(0.2), control=control, block_frames=100).headphones


def test_triggers_and_choices_land_on_their_frame():
    rows = [(0.001, "probe.first", 0.5), (0.002, "probe.second", 0.25)]
    output = probed([*rows, (0.003, "probe.shown", "level")], level=0.125)
    assert np.argwhere(output[:144]).tolist() == [[48, 0], [96, 1]]
    assert (output[48, 0], output[96, 1]) == (0.5, 0.25)
    assert np.all(output[144:] == 0.125)


@pytest.mark.parametrize("release", [(0x82, 60, 0), (0xB2, 120, 0)], ids=["note off", "panic"])
def test_notes_start_and_end(release):
    output = probed([(0.001, "midi", (0x92, 60, 64)), (0.002, "midi", release)], shown="notes")
    assert list(np.flatnonzero(output[:, 0])) == [48, 96]
    assert output[48] == pytest.approx([60.125 / 256, 64 / 127])
    assert output[96] == pytest.approx([60.125 / 256, 0])


def test_a_parameter_follows_a_signal_within_its_range():
    output = probed(shown="level", level="mic")
    assert np.allclose(output[:, 1], np.clip(noise(0.2), -0.25, 0.25))


def test_random_numbers_are_uniform():
    counts, _ = np.histogram(2 * probed(shown="random")[:, 0], 8, (0, 1))
    assert np.all(abs(counts - 1200) < 150)


def test_latency_is_reported():
    prompt, late = (
        render(playing(node), seconds=0.01).status.latency_frames
        for node in (Pluck(Phrase([])), Probe(keys=Phrase([])))
    )
    assert late - prompt == 48


@pytest.mark.parametrize("rate", [44_100, 96_000])
def test_the_example_bank_sounds_like_the_one_in_c(rate):
    table = np.geomspace(60, 12_000, 37), np.geomspace(1, 0.1, 37), 1e-3
    found, expected = (
        render(to_headphones(make), input=noise(0.3), rate_hz=rate).headphones
        for make in (lambda x: ResonatorBank(x, *table), lambda x: ModalBank(x, Modes(*table)))
    )
    assert error_db(found, expected) < -60


@pytest.mark.parametrize("name", ["echo", "pluck", "resonator_bank"])
def test_an_example_sounds_by_itself(name):
    example = importlib.import_module(f"examples.{name}")
    assert render(example.build, seconds=1).headphones.any()


def test_numba_is_not_loaded_until_a_plugin_plays():
    code = "import sys, examples.resonator_bank; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=MANUAL.parents[1], check=True)


def idle(self, block):
    pass


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"process": None}, "needs a method"),
        ({"__init__": idle}, "name it setup"),
        ({"name": Trigger("")}, "is taken"),
        ({"Q": Parameter(1, 0, 2, "")}, "lower case"),
        ({"depth": Parameter(3, 0, 2, "")}, "Faulty.depth has the default 3 and the range 0 to 2"),
        ({"depth": Parameter(0, 0, np.inf, "")}, "the range of Faulty.depth = inf"),
        ({"depth": Parameter(0, 0, 1, 0.05)}, "text as its description"),
        ({"depth": (Parameter(0, 0, 1, ""),)}, "has a comma after it"),
        ({"poles": Choice(2, [2, 4, 8], "")}, "names that are text"),
        ({"wave": Choice("saw", ["saw", "saw"], "")}, "and differ"),
        ({"_tail_s": Trigger("")}, "is taken"),
        ({"process": lambda self, block: block.events[0].key}, "An event has offset, kind"),
        ({"channels": 2}, "outputs="),
        ({"tail_s": -1}, "tail_s = -1"),
        ({"setup": lambda self, rate_hz: None}, "self.rate_hz"),
        ({"setup": lambda self, size: None}, "missing a required argument: 'size'"),
        ({"setup": lambda self: 1 / 0}, r"test_python_plugin.py, line \d+: .*ZeroDivisionError"),
        ({"setup": lambda self: setattr(self, "taps", [1])}, "Faulty.taps is .1., but state is"),
        ({"setup": lambda self: self.go, "go": Trigger("")}, "Faulty.go exists only in process"),
        ({"process": lambda self, block: 1.0}, "must return nothing"),
    ],
)
def test_a_faulty_declaration_is_explained(members, message):
    declared = type("Faulty", (), {"process": idle, **members})
    with pytest.raises(TreadleError, match=message):
        render(to_headphones(plugin(declared)), seconds=0.01)


def test_a_faulty_use_is_explained():
    mics = Patch().mics(2)
    with pytest.raises(TreadleError, match="Did you mean 'delay_s'"):
        Echo(mics, delay=1)
    with pytest.raises(TreadleError, match="takes 1 input"):
        ResonatorBank(mics, [100], 1, 1)
    with pytest.raises(TreadleError, match="takes notes"):
        Probe(mics)
    with pytest.raises(TreadleError, match="inputs=0 and notes=True"):
        from_manual("Lowpass")(Phrase([]))
    with pytest.raises(TreadleError, match="inherits from a plugin"):
        plugin(type("Wider", (ResonatorBank,), {}))


def test_nodes_take_no_further_name_from_the_controls_of_users():
    """Checks that nodes have gained no public attribute, which could clash with the name of a
    control in a user's plugin.

    If this fails, make the new attribute private. reserved_names.py says why.
    """
    kinds = (PythonNode, CNode, Lv2, Pyo)
    names = {*vars(Probe(Phrase([]))), *(name for kind in kinds for name in dir(kind))}
    assert {name for name in names if not name.startswith("_")} <= NODE_NAMES
