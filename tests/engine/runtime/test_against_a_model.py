"""Drives a live engine with random operations from two threads, beside a simple model of it.

One thread performs: it sets, schedules, cancels and panics. The other swaps patches, some of which
fail to load, and changes the rate. Each load stops half way while the first thread plays on, so the
two interleave as they would on stage, but in an order that the seed decides. After every operation
the samples that a probe kernel gets, and all that the engine reports, must equal the model's.
"""

import math
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from benchmarks.shared.c_plugins import c_plugin
from tests.support.live.driven_host import DrivenHost
from tests.support.live.waiting import eventually
from treadle import Choice, Engine, Parameter, Patch, TreadleError, Trigger
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.runtime.carry_over import CarryOver
from treadle.plugins import Lfo

GROUNDS = ["gravel", "leaves", "snow", "sand"]
AMOUNT, GROUND, HIT, LEVEL = "probe.amount", "probe.ground", "probe.hit", "headphones.gain_db"
NOTE_ON = [0x90, 60, 100]
# What the probe's third output holds for each.
MARKS = {HIT: 1, "midi": 100}
RATES_HZ = [8000, 12_000, 16_000]
# The left ear gets this constant, so its samples show the level of the bus.
CONSTANT = 0.25


class Probe(Node):
    """A Probe is a test node that writes the parameters, triggers and notes it gets to
    its outputs.
    """

    amount = Parameter(1, 0, 100, "A number.", smoothing_s=0)
    ground = Choice("gravel", GROUNDS, "A choice.")
    hit = Trigger("A trigger.")

    def __init__(self, keys, grounds, amount):
        self._set_choices(ground=grounds)
        self.while_loading = lambda: None
        parameters = {"amount": amount}
        super().__init__([], channels=3, event_inputs=[keys], name="probe", parameters=parameters)

    def kernel(self, rate_hz, memory):
        self.while_loading()
        return Kernel(c_plugin("probe", Path(__file__).with_name("probe.c")))


class RandomPatch:
    """Holds a patch with a probe, and the values that the model expects it to start with."""

    def __init__(self, rng):
        self.grounds = rng.sample(GROUNDS, rng.randint(2, 4))
        self.level_db = rng.choice([None, None, -6, -20, -40])
        self.own = {AMOUNT: rng.randint(0, 100), GROUND: self.grounds[0]}
        self.patch = patch = Patch()
        self.probe = Probe(patch.keys(), self.grounds, self.own[AMOUNT])
        patch.add(self.probe)
        patch.headphones(Lfo(low=CONSTANT, high=CONSTANT))
        patch.map_controller(7, LEVEL, low=-63.5, high=0)
        if self.level_db is not None:
            patch.headphones.gain_db = self.level_db


class Model:
    """A Model is a plain Python reference model of the engine's parameters and
    scheduled changes.
    """

    def __init__(self, first):
        self.playing, self.users_level_db = first, math.inf
        self.values = {**first.own, LEVEL: first.level_db or 0}
        self.asked_db, self.level_was_set = first.level_db, False
        self.timed, self.changes, self.marks = [], [], 0

    def set(self, name, value):
        if name == GROUND and value not in self.playing.grounds:
            return
        self.marks += MARKS.get(name, 0)
        self.changes.append((name, bytes(value) if name == "midi" else value))
        if name in self.values:
            self.values[name] = value
        if name == LEVEL:
            self.users_level_db, self.level_was_set = value, True

    def cancel(self, *names):
        self.timed = [change for change in self.timed if change[1] not in names]

    def swap(self, new, setting_db):
        old, asked_db = self.playing, new.level_db if setting_db is None else setting_db
        old.own = {name: self.values[name] for name in old.own}
        self.values |= new.own
        self.marks = 0  # what was struck went to the old graph
        if setting_db is not None and not self.level_was_set:
            self.values[LEVEL] = self.users_level_db = setting_db
        elif setting_db is None and asked_db not in (None, self.asked_db):
            self.values[LEVEL] = min(asked_db, self.users_level_db)
        self.playing, self.asked_db = new, asked_db

    def next_sample(self, frame, rate_hz):
        """Returns the probe's three outputs on one sample, after the changes that are due."""
        due = [change for change in self.timed if round(change[0] * rate_hz) <= frame]
        self.timed = [change for change in self.timed if change not in due]
        for _, name, value in due:
            self.set(name, value)
        marks, self.marks = self.marks, 0
        return self.values[AMOUNT], self.playing.grounds.index(self.values[GROUND]), marks


class Trial:
    """A Trial is one randomised test run, which applies each operation to both a real engine and
    the reference model, and compares them.
    """

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.patches = [RandomPatch(self.rng)]
        self.model, self.host = Model(self.patches[0]), DrivenHost(self.patches[0].patch)
        self.follower = self.host.follow()
        self.host.change_rate(RATES_HZ[0])

    def random_change(self):
        name = self.rng.choice([AMOUNT, GROUND, LEVEL, HIT, "midi"])
        values = {
            AMOUNT: self.rng.uniform(0, 100),
            GROUND: self.rng.choice(self.model.playing.grounds),
            LEVEL: self.rng.uniform(-60, 0),
            HIT: 1.0,
            "midi": NOTE_ON,
        }
        return name, values[name]

    def set(self):
        name, value = self.random_change()
        self.host.set(name, value)
        self.model.set(name, value)

    def assign(self):
        """Assigns a random value to the probe node's parameter in one of the latest patches, which
        may be playing, loading or idle.
        """
        target, amount = self.rng.choice(self.patches[-3:]), self.rng.uniform(0, 100)
        target.probe.amount = amount
        if target is self.model.playing:
            self.model.set(AMOUNT, amount)
        else:
            target.own[AMOUNT] = amount

    def assign_level(self):
        level_db = self.rng.uniform(-60, 0)
        self.model.playing.patch.headphones.gain_db = level_db
        self.model.set(LEVEL, level_db)

    def turn_controller(self):
        position = self.rng.randint(0, 127)
        self.host.set("midi", [0xB0, 7, position])
        self.model.set(LEVEL, position / 2 - 63.5)

    def schedule(self):
        """Schedules a random change in both the engine and the model.

        Its time is a whole millisecond, which falls on a sample at every rate tested. Some times
        are too far off to be sent to the audio thread yet.
        """
        name, value = self.random_change()
        ahead_s = self.rng.choice([0.002, 0.02, 0.1, 0.3, 40]) * self.rng.uniform(1, 2)
        at_s = round(self.host.frame / self.host.rate_hz + ahead_s, 3)
        self.host.set(name, value, at_s=at_s)
        self.model.timed.append((at_s, name, value))

    def cancel(self):
        name = self.rng.choice([AMOUNT, GROUND, LEVEL, HIT, "midi", None])
        self.host.cancel(name)
        self.model.cancel(*([name] if name else [AMOUNT, GROUND, LEVEL, HIT, "midi"]))

    def panic(self):
        self.host.panic()
        self.model.cancel(HIT, "midi")
        self.play(2)  # its messages fill a slice's room for MIDI

    def perform(self):
        """Applies one random operation to the engine and the model, runs both briefly, and
        compares.
        """
        operations = [self.set, self.assign, self.assign_level, self.turn_controller]
        operations += [self.schedule, self.schedule, self.schedule, self.cancel]
        self.rng.choice(operations * 2 + [self.panic])()
        self.play(self.rng.choice([1, 7, 64]))

    def load(self, loader):
        """Swaps the patch or changes the sample rate on the `loader` thread, and applies random
        operations while that load is paused half way.
        """
        kind = self.rng.choice(["new", "new", "earlier", "failing", "rate", "failing rate"])
        if "rate" in kind:
            new = self.model.playing
        elif kind == "earlier":
            new = self.rng.choice(self.patches)
        else:
            self.patches.append(new := RandomPatch(self.rng))
        loading, may_finish = threading.Event(), threading.Event()

        def pause():
            loading.set()
            assert may_finish.wait(60)
            if "failing" in kind:
                raise TreadleError("it does not load")

        new.probe.while_loading = pause
        setting_db = self.rng.choice([None, None, self.rng.uniform(-60, 0)])
        if "rate" in kind:
            done = loader.submit(self.host.change_rate, self.rng.choice(RATES_HZ))
        else:
            graph, carry_over = Graph(new.patch), CarryOver(self.host.mark())
            if setting_db is not None:
                graph.start_with(LEVEL, setting_db)
                carry_over = CarryOver(self.host.mark(), ordered=[LEVEL])
            done = loader.submit(self.host.load, graph, self.rng.choice([0, 0.01, 0.2]), carry_over)
        self.model.level_was_set = False
        try:
            assert loading.wait(60)
            for _ in range(self.rng.randint(0, 4)):
                self.perform()
            self.wait_for_room()
            # The audio thread has yet to see this one when the swap is sent.
            self.rng.choice([self.set, self.turn_controller, self.schedule, lambda: None])()
        finally:
            may_finish.set()
        assert isinstance(done.exception(), TreadleError if "failing" in kind else type(None))
        if kind == "rate":
            self.model.marks = 0  # what was struck went to the old graph
        elif "failing" not in kind:
            self.model.swap(new, setting_db)
        self.play(self.rng.choice([1, 64]))

    def wait_for_room(self):
        """Plays on until fewer than three graphs run, so that a swap will start at once."""
        while len(self.host._reclaimer.graphs) > 2:
            self.play(16)

    def reported_values(self):
        values = self.host.values()
        return {name: values[name] for name in self.model.values}

    def play(self, frames):
        """Runs the engine and the model for `frames`, and asserts that the samples and the reported
        parameter values agree.
        """
        host, model = self.host, self.model
        for _ in range(frames):
            expected = model.next_sample(host.frame, host.rate_hz)
            host.run([0])
            outputs = host.compiled.nodes[model.playing.probe].block.outputs
            assert [outputs[k][0] for k in range(3)] == pytest.approx(expected, rel=1e-6)
        assert self.reported_values() == pytest.approx(model.values, abs=1e-4)
        # The level is smoothed, so only `settle` can find it in the samples.
        bus = host.compiled.nodes[model.playing.patch.headphones]
        assert bus.parameters[0].target == pytest.approx(model.values[LEVEL], abs=1e-4)
        for each in self.patches[-3:]:
            values = model.values if each is model.playing else each.own
            assert (each.probe.amount, each.probe.ground) == (values[AMOUNT], values[GROUND])

    def settle(self):
        """Runs the engine until its fades and ramps have ended, and asserts that the output level
        and the reported changes match the model's.
        """
        self.host.cancel()
        self.model.timed = []
        self.play(1)
        left = self.host.run(np.zeros(round(0.25 * self.host.rate_hz)))
        assert 20 * np.log10(left[-1] / CONSTANT) == pytest.approx(
            self.model.values[LEVEL], abs=1e-3
        )
        changes = [(c.name, c.value) for c in self.follower.take_changes()]
        changes = [(name, x) for name, x in changes if name != "midi" or x == bytes(NOTE_ON)]
        for name in (AMOUNT, GROUND, LEVEL, HIT, "midi"):
            expected = [value for each, value in self.model.changes if each == name]
            reported = [value for each, value in changes if each == name]
            assert reported == pytest.approx(expected, abs=1e-4)
        self.model.changes = []


@pytest.mark.slow(after=2)
@pytest.mark.parametrize("seed", range(6))
def test_what_plays_and_what_is_reported_match_the_model(seed):
    trial = Trial(seed)
    with ThreadPoolExecutor(1) as loader:
        for step in range(120):
            if trial.rng.random() < 0.3:
                trial.load(loader)
            else:
                trial.perform()
            if step % 30 == 29:
                trial.settle()


def test_a_level_is_never_lost_when_both_threads_run_freely_beside_the_audio_thread():
    """Checks that the headphone level last set holds while another thread keeps swapping patches.

    The threads are not synchronised, so the full reference model cannot be used.
    """
    rng, done = random.Random(0), threading.Event()

    def swap_again_and_again():
        own, count = random.Random(1), 0
        while not done.wait(0.001):
            patch = RandomPatch(own).patch
            patch.headphones.values.clear()
            engine.swap(patch, crossfade_s=own.choice([0, 0.005, 0.1]))
            count += 1
        return count

    engine = Engine(RandomPatch(rng).patch, backend="none", midi_port="none")
    with engine, ThreadPoolExecutor(1) as swapper:
        swaps = swapper.submit(swap_again_and_again)
        try:
            for _ in range(100):
                level_db = rng.uniform(-60, 0)
                at_s = rng.choice([None, engine.time_s + 0.005])
                engine.set(LEVEL, level_db, at_s=at_s)
                if at_s:
                    eventually(lambda level_db=level_db: engine.controls()[LEVEL] == level_db)
                for _ in range(3):
                    assert engine.controls()[LEVEL] == level_db
                    engine.wait(0.001)
        finally:
            done.set()
        assert swaps.result() > 10
        heard = pytest.approx(level_db + 20 * math.log10(CONSTANT), abs=0.01)
        eventually(lambda: engine.status().levels.headphones_db[0] == heard)
