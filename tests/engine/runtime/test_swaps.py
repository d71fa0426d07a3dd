"""Checks what becomes of values, timed changes, triggers and faults when the graph changes."""

import gc
import weakref

import numpy as np
import pytest

from benchmarks.shared.c_plugins import c_plugin
from benchmarks.shared.signals import RATE, db
from tests.support.live.driven_host import DrivenHost
from tests.support.paths import ROOT
from treadle import Patch, TreadleError
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.native import ffi
from treadle.engine.runtime.carry_over import CarryOver
from treadle.engine.runtime.compiled_graph import CompiledGraph
from treadle.patches import built_in, built_in_names
from treadle.plugins import Bike, Binaural, Gain, Lfo, Mallets, ModalBank, Modes, Walker

LEVEL = "headphones.gain_db"
NOTE_ON, NOTE_OFF = [0x90, 60, 100], [0x80, 60, 0]


def steady(seconds):
    return np.full(round(seconds * RATE), 0.5)


def patch_of(make=lambda mic: Gain(mic)):
    patch = Patch()
    patch.headphones(make(patch.mics(1)))
    return patch


def level_db(host):
    return db(host.run(steady(0.1))[-1] / 0.5)


class Interrupted(Gain):
    """This Gain node calls `meanwhile` while its kernel is being built, to simulate another thread
    acting in the middle of a load.
    """

    def __init__(self, source, meanwhile=None):
        self.meanwhile = meanwhile
        super().__init__(source, name="gain")

    def kernel(self, rate_hz, memory):
        if self.meanwhile:
            self.meanwhile()
        return super().kernel(rate_hz, memory)


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize("route", ["assigned", "set", "timed", "controller"])
def test_a_level_that_is_set_while_a_swap_loads_is_played_and_reported(route, fails):
    first = patch_of()
    first.map_controller(7, LEVEL, low=-60)
    host = DrivenHost(first)

    def turn_down():
        if route == "assigned":
            first.headphones.gain_db = -60
        elif route == "controller":
            host.set("midi", [0xB0, 7, 0])
        else:
            host.set(LEVEL, -60, at_s=1 / RATE if route == "timed" else None)
        host.run(steady(1 / RATE))
        if fails:
            raise TreadleError("it does not load")

    try:
        host.play(patch_of(lambda mic: Interrupted(mic, turn_down)))
    except TreadleError:
        assert fails
    assert level_db(host) == pytest.approx(-60, abs=1e-3)
    assert host.values()[LEVEL] == -60


def test_an_assignment_to_the_patch_that_is_loading_is_played():
    host, new = DrivenHost(patch_of()), Patch()
    early = Gain(new.mics(1), name="early")
    new.headphones(Interrupted(early, lambda: setattr(early, "gain_db", -12)))
    host.play(new)
    assert level_db(host) == pytest.approx(-12, abs=1e-3)
    assert early.gain_db == -12


def test_a_fade_of_a_bus_runs_on_through_a_swap():
    host = DrivenHost(patch_of())
    host.set(LEVEL, -40, ramp_s=1)
    before = host.run(steady(0.25))
    host.play(patch_of(), 0.01)
    heard_db = db(np.concatenate([before, host.run(steady(0.75))]) / 0.5)
    assert np.allclose(heard_db, -40 * np.arange(1, RATE + 1) / RATE, atol=1e-3)


@pytest.mark.parametrize(
    ("first_db", "fade_to_db", "asked_db", "ends_db"),
    [(0, -60, -30, (-30, -60)), (-60, 0, -6, (-45, -6))],
)
def test_a_level_that_a_patch_asks_for_caps_a_fade(first_db, fade_to_db, asked_db, ends_db):
    host, new = DrivenHost(patch_of()), patch_of()
    host.set(LEVEL, first_db, ramp_s=0)
    host.set(LEVEL, fade_to_db, ramp_s=1)
    host.run(steady(0.25))
    new.headphones.gain_db = asked_db
    host.play(new)
    heard_db = db(host.run(steady(0.75)) / 0.5)
    assert np.allclose(heard_db, np.linspace(*ends_db, len(heard_db)), atol=0.01)


@pytest.mark.parametrize(("at_s", "expected_db"), [(0, -60), (0.001, -60), (1, -10)])
def test_a_level_set_during_a_load_wins_over_the_swaps_own_setting(at_s, expected_db):
    def turn_down():
        host.set(LEVEL, -60, at_s=at_s)
        host.run(steady(0.01))

    host = DrivenHost(patch_of())
    host.set(LEVEL, -30)
    graph = Graph(patch_of(lambda mic: Interrupted(mic, turn_down)))
    graph.start_with(LEVEL, -10)
    host.load(graph, carry_over=CarryOver(host.mark(), ordered=[LEVEL]))
    assert host.values()[LEVEL] == expected_db
    assert level_db(host) == pytest.approx(expected_db, abs=1e-3)


def test_a_change_reaches_a_graph_that_is_fading_out():
    host = DrivenHost(patch_of())
    host.play(patch_of(), 1)
    host.set(LEVEL, -60)
    assert level_db(host) == pytest.approx(-60, abs=1e-3)


@pytest.mark.parametrize("has_been_reported", [True, False])
def test_the_last_change_that_a_follower_gets_is_the_one_that_holds(has_been_reported, monkeypatch):
    host = DrivenHost(patch_of())
    follower = host.follow()
    host.set(LEVEL, -1, at_s=0.001)
    with monkeypatch.context() as patched:
        patched.setattr(host, "poll", lambda: None)
        if not has_been_reported:  # as when the audio thread is in the middle of that period
            patched.setattr(host.monitor, "read_reports", lambda graphs: None)
        host.run(steady(0.002))
        host.set(LEVEL, -60)
    host.run(steady(0.001))
    expected = [-1, -60] if has_been_reported else [-60, -1, -60]
    assert [change.value for change in follower.take_changes()] == expected


def test_a_load_that_is_interrupted_leaves_its_patch_free(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    host, new = DrivenHost(patch_of()), patch_of()
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patched.setattr(CompiledGraph, "set_starts", interrupt)
        host.play(new)
    new.headphones.gain_db = -3
    assert (level_db(host), level_db(DrivenHost(new))) == pytest.approx((0, -3), abs=1e-3)


def test_a_patch_that_is_loading_cannot_be_loaded_by_another_engine():
    new = patch_of(lambda mic: Interrupted(mic, lambda: DrivenHost(new)))
    with pytest.raises(TreadleError, match="playing in another engine"):
        DrivenHost(patch_of()).play(new)


def test_a_node_takes_its_values_to_another_name_and_has_them_afterwards():
    first, second = Patch(), Patch()
    made_first = Gain(first.mics(1))
    shared = Gain(made_first, gain_db=-3)
    first.headphones(shared)
    host = DrivenHost(first)
    host.set("gain_2.gain_db", -9)
    second.headphones(Gain(shared, name="gain_2"))
    host.play(second)
    assert (host.values()["gain_3.gain_db"], host.values()["gain_2.gain_db"]) == (-9, 0)
    assert level_db(host) == pytest.approx(-9, abs=1e-3)
    host.close()
    assert shared.gain_db == -9


def bike(*surfaces):
    return patch_of(lambda _: Bike(surfaces=surfaces, name="bike"))


def test_a_choice_travels_by_its_name():
    host = DrivenHost(bike("asphalt", "gravel", "leaves"))
    follower = host.follow()
    host.set("bike.surface", "leaves", at_s=0.1)
    host.set("bike.surface", "gravel", at_s=0.3)
    host.play(bike("asphalt", "leaves", "snow"))
    host.run(steady(0.4))
    assert host.values()["bike.surface"] == "leaves"
    assert [(change.time_s, change.value) for change in follower.take_changes()] == [
        (0.1, "leaves")
    ]
    (message,) = host.status().messages
    assert "bike.surface to 'gravel' was left out" in message
    host.load(
        Graph(bike("sand", "snow", "leaves")), carry_over=CarryOver(host.mark(), ["bike.surface"])
    )
    host.run(steady(0.01))
    assert host.values()["bike.surface"] == "leaves"


def walking(name="walker"):
    patch = Patch()
    patch.add(Walker(name=name, steps_per_minute=0))
    return patch


@pytest.mark.parametrize(("fades", "first_late_s"), [(1, 0), (2, 0.01)])
def test_triggers_keep_their_time_in_a_graph_that_arrives_during_crossfades(fades, first_late_s):
    host = DrivenHost(walking("other"))
    for _ in range(fades):
        host.play(walking("other"), crossfade_s=5)
    host.play(walking())
    for _ in range(10):
        host.set("walker.step", 1)
        host.run(steady(0.5))
    expected_s = [first_late_s, *np.arange(1, 10) * 0.5]
    assert [event.time_s for event in host.take_events()] == pytest.approx(expected_s, abs=1e-3)


def test_a_swap_during_a_crossfade_fades_from_the_mix_that_is_playing():
    host = DrivenHost(patch_of(lambda mic: Gain(mic, gain_db=-120)))
    host.play(patch_of(), 1)
    host.run(steady(0.5))
    host.play(patch_of(lambda mic: Gain(mic, gain_db=-120)), 0.25)
    time_s = np.arange(1, RATE // 2 + 1) / RATE
    expected = 0.5 * (0.5 + time_s) * np.clip(1 - time_s / 0.25, 0, 1)
    assert np.allclose(host.run(steady(0.5)), expected, atol=1e-6)


def mallets():
    patch = walking()
    patch.headphones(Mallets(patch.keys()))
    return patch


def midi_heard(host, follower, seconds):
    host.run(np.zeros(round(seconds * host.rate_hz)))
    changes = follower.take_changes()
    return [(c.time_s, list(c.value)) for c in changes if c.name == "midi" and c.value[0] < 0xB0]


@pytest.mark.parametrize("at_s", [0.05, 31])
def test_a_panic_cancels_notes_and_triggers_but_not_parameters(at_s):
    """Checks that a panic cancels scheduled notes and triggers, and keeps parameter changes.

    The larger `at_s` is too far off for the commands to have been sent to the audio thread.
    """
    host = DrivenHost(mallets())
    for name, value in (("midi", NOTE_ON), ("walker.step", 1), (LEVEL, -20)):
        host.set(name, value, at_s=at_s)
    host.run(np.zeros(64))
    host.panic()
    assert not any(host.run(np.zeros(RATE)).any() for _ in range(round(at_s) + 1))
    assert (host.status().notes, host.status().steps, host.values()[LEVEL]) == (0, 0, -20)


def test_cancelling_takes_one_name_or_all_and_leaves_no_note_stuck():
    host = DrivenHost(mallets())
    follower = host.follow()
    host.set("midi", NOTE_ON, at_s=0.1)
    host.set("midi", NOTE_OFF, at_s=0.3)
    host.set("midi", NOTE_ON, at_s=0.4)
    for at_s in (0.1, 0.3):
        host.set(LEVEL, -100 * at_s, at_s=at_s)
        host.set("shaker.gain_db", -100 * at_s, at_s=at_s)
    host.cancel("shaker.gain_db")
    assert midi_heard(host, follower, 0.2) == [(0.1, NOTE_ON)]
    host.cancel()
    host.set("shaker.low_hz", 20, at_s=0.3)
    assert midi_heard(host, follower, 0.3) == [(0.3, NOTE_OFF)]
    assert [host.values()[name] for name in (LEVEL, "shaker.gain_db", "shaker.low_hz")] == [
        -10,
        0,
        20,
    ]
    with pytest.raises(TreadleError, match=f"Did you mean '{LEVEL}'"):
        host.cancel("headphone.gain_db")


def test_cancelling_a_vector_cancels_its_parts():
    host = DrivenHost(patch_of(lambda mic: Binaural(mic, name="source")))
    before = host.values()
    host.set("source.position_m", [1, 2, 3], at_s=0.01)
    host.cancel("source.position_m")
    host.run(steady(0.02))
    assert host.values() == before


def test_cancelling_makes_room_in_a_full_schedule():
    host = DrivenHost(patch_of())
    for index in range(10_000):
        host.set(LEVEL, -60, at_s=0.2 + index / 1e5)
        if index % 2000 == 0:
            host.run(steady(1 / RATE))
    host.cancel(LEVEL)
    host.set("gain.gain_db", -6, at_s=0.35, ramp_s=0)
    start = host.frame
    heard = np.concatenate([host.run(steady(0.1)) for _ in range(4)])
    assert start + np.count_nonzero(heard == 0.5) == 0.35 * RATE


def test_a_panic_silences_a_note_that_is_sounding():
    host = DrivenHost(mallets())
    host.set("midi", NOTE_ON)
    assert np.abs(host.run(np.zeros(2400))).max() > 0.01
    host.panic()
    assert np.abs(host.run(np.zeros(4800))[-100:]).max() < 1e-4


def test_changes_keep_their_times_when_others_between_them_are_cancelled():
    host = DrivenHost(patch_of())
    follower, times_ms = host.follow(), np.random.default_rng(0).permutation(200) + 1
    for time_ms in times_ms:
        host.set("gain.gain_db" if time_ms % 3 else LEVEL, 0, at_s=time_ms / 1000)
    host.cancel("gain.gain_db")
    host.run(steady(0.25))
    assert [round(1000 * c.time_s) for c in follower.take_changes()] == list(range(3, 201, 3))


def test_a_change_that_is_too_far_off_to_be_sent_outlasts_a_change_of_rate():
    host = DrivenHost(patch_of())
    follower = host.follow()
    host.set(LEVEL, -20, at_s=31)
    host.change_rate(8000)
    for _ in range(32):
        host.run(np.zeros(8000))
    assert [change.time_s for change in follower.take_changes()] == [31]


def test_timed_midi_and_values_outlast_a_change_of_rate():
    host = DrivenHost(mallets())
    follower = host.follow()
    host.set("midi", NOTE_ON, at_s=0.25)
    host.run(np.zeros(4800))
    host.set("midi", NOTE_OFF, at_s=0.5)
    host.set("mallets.gain_db", -7)
    host.change_rate(32_000)
    assert midi_heard(host, follower, 1) == [(0.25, NOTE_ON), (0.5, NOTE_OFF)]
    assert host.values()["mallets.gain_db"] == -7


@pytest.mark.parametrize("is_playing", [True, False])
def test_an_asset_that_is_replaced_while_its_node_loads_is_played(is_playing):
    def rings_at_hz(host):
        heard = host.run(np.eye(1, RATE)[0])
        return np.abs(np.fft.rfft(heard)).argmax()

    patch = Patch()
    bank = ModalBank(patch.mics(1), Modes([200, 201, 202], gains=[0.1, 0, 0]))
    patch.headphones(slow := Interrupted(bank))
    host = DrivenHost(patch if is_playing else patch_of())
    if is_playing:
        bank.modes = Modes([300], gains=[0.1])
    slow.meanwhile = lambda: setattr(bank, "modes", Modes([300, 350, 400], gains=[0, 0, 0.1]))
    host.play(patch)
    assert rings_at_hz(host) == 400


def test_a_load_that_outlasts_the_engine_closes_its_kernels():
    class WithHelper(Interrupted):
        def kernel(self, rate_hz, memory):
            return Kernel(super().kernel(rate_hz, memory).plugin, close=lambda: closed.append(self))

    host, closed = DrivenHost(patch_of()), []
    host.play(late := patch_of(lambda mic: WithHelper(mic, host.close)))
    assert len(closed) == 1
    late.headphones(Lfo())  # it is not playing, so it can be wired


def overflowing(mic):
    for _ in range(40):
        mic = Gain(mic, gain_db=24)
    return mic


def test_a_fault_is_logged_each_time_that_it_returns_but_not_while_it_lasts():
    host = DrivenHost(patch_of(overflowing))
    host.run(steady(1))
    (first,) = host.status().messages
    host.run(np.zeros(RATE // 2))
    host.run(steady(1))
    host.play(patch_of(overflowing))
    host.run(steady(1))
    assert host.status().messages == (first, f"{first} That is 2 times now.", first)
    for _ in range(100):
        host.run(np.zeros(RATE // 4))
        host.run(steady(0.01))
    assert len(host.status().messages) == 2 + 10 + 1


def test_a_large_state_is_restored_a_little_in_each_block():
    class Large(Node):
        def kernel(self, rate_hz, memory):
            return Kernel(c_plugin("large", ROOT / "tests/engine/runtime/probe.c"))

    host = DrivenHost(patch_of(lambda mic: Large(mic.channels, channels=1)))
    c_node = host.compiled.nodes[host.graph.nodes[0]]
    state = np.frombuffer(ffi.buffer(c_node.state, c_node.state_bytes), np.uint8)
    host.run([np.float32(-1)])  # it fills its state with ones, and gives NaN
    assert np.count_nonzero(state) == len(state) > 10_000_000
    host.run(steady(64 / RATE))
    assert 0 < len(state) - np.count_nonzero(state) < 200_000
    heard = host.run(steady(0.5))
    assert not state.any()
    assert set(heard) == {0, 0.5}
    assert 0.1 < np.count_nonzero(heard == 0) / RATE < 0.25


@pytest.mark.parametrize("name", sorted(set(built_in_names()) - {"lv2", "hits", "transfer"}))
def test_the_nodes_of_a_built_in_patch_are_freed_with_no_garbage_collection(name):
    host = DrivenHost(patch_of())
    gc.disable()
    try:
        host.load(built_in(name).graph(4, True, {}))
        nodes = weakref.WeakSet(host.graph.nodes)
        host.run(steady(0.01))
        host.play(patch_of())
        host.run(steady(0.01))
        assert list(nodes) == []
    finally:
        gc.enable()
