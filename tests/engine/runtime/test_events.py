import weakref

import numpy as np
import pytest

from benchmarks.shared.signals import RATE, db, to_headphones
from tests.support.live.driven_host import DrivenHost
from treadle import Patch, TreadleError, render
from treadle.engine.midi import packed
from treadle.engine.native import ffi, lib
from treadle.engine.runtime import command_queue
from treadle.plugins import Gain, Impact, Mallets, ModalBank, Modes, Walker

LEVEL = np.full(RATE, 0.5)


def gain_patch(**parameters):
    return to_headphones(lambda mic: Gain(mic, **parameters))


@pytest.mark.parametrize("block", [1, 37, 4096])
def test_a_change_starts_on_its_sample_and_is_smoothed(block):
    control = [(1001 / RATE, "gain.gain_db", -24)]
    left = render(gain_patch(), input=LEVEL, control=control, block_frames=block).headphones[:, 0]
    expected_db = -24 * np.clip((np.arange(RATE) - 1000) / 960, 0, 1)
    assert np.allclose(db(left / 0.5), expected_db, atol=1e-4)


def test_a_ramp_that_is_interrupted_goes_on_from_where_it_is():
    host = DrivenHost(gain_patch())
    host.set("gain.gain_db", -40, ramp_s=0.5)
    host.set("gain.gain_db", 0, at_s=0.25, ramp_s=0.25)
    expected_db = np.interp(np.arange(1, RATE + 1), [0, 12_000, 24_000], [0, -20, 0])
    assert np.allclose(db(host.run(LEVEL) / 0.5), expected_db, atol=1e-4)


def test_a_parameter_follows_a_signal_within_its_range():
    patch = Patch()
    level, decibels = patch.mics(2)
    patch.headphones(Gain(level, gain_db=Gain(decibels, gain_db=20)))
    sweep = np.linspace(-4, 4, 1000)
    left = render(patch, input=np.column_stack([np.full(1000, 0.01), sweep])).headphones[:, 0]
    assert np.allclose(db(left / 0.01), np.minimum(10 * sweep, 24), atol=1e-3)
    with pytest.raises(TreadleError, match="follows a signal"):
        render(patch, settings={"gain_2.gain_db": 0})


def test_more_events_than_the_rings_hold_all_keep_their_time():
    """Checks that timed changes each land on their sample when there are three times as many within
    a second as the engine's schedule holds, given in reverse order.
    """
    frames = np.arange(0, RATE, 2)
    values_db = np.random.default_rng(0).uniform(-30, 0, len(frames))
    patch = gain_patch()
    control = [
        (f / RATE, "gain.gain_db", v) for f, v in zip(frames[::-1], values_db[::-1], strict=True)
    ]
    left = render(patch, input=LEVEL, control=control).headphones[:, 0]
    level_db, expected_db = 0.0, []
    for value_db in values_db:
        expected_db += [level_db + (value_db - level_db) * step / 960 for step in (1, 2)]
        level_db = expected_db[-1]
    assert np.allclose(db(left / 0.5), expected_db, atol=2e-3)


def test_a_full_ring_is_counted_and_loses_nothing():
    host = DrivenHost(gain_patch())
    for value_db in np.linspace(0, -20, 10_000):
        host.set("gain.gain_db", value_db, ramp_s=0)
    assert db([host.run(LEVEL[:64]) for _ in range(3)][-1] / 0.5) == pytest.approx(-20, abs=1e-4)
    assert host.status().delayed_commands > 0


def test_a_live_queue_that_nobody_empties_stops_growing_and_keeps_the_last_word(monkeypatch):
    monkeypatch.setattr(command_queue, "MAX_HELD_IMMEDIATE", 100)
    monkeypatch.setattr(command_queue, "MAX_HELD_TIMED", 100)
    host = DrivenHost(gain_patch())
    follower = host.follow()
    for value_db in np.linspace(0, -20, 4000):
        host.set("gain.gain_db", value_db, ramp_s=0)
        host.set("midi", [0x90, 60, 100])
        host.set("midi", [0x80, 60, 0])
    assert db([host.run(LEVEL[:64]) for _ in range(2)][-1] / 0.5) == pytest.approx(-20, abs=1e-4)
    heard = [change.value for change in follower.take_changes() if change.name == "midi"]
    assert len(heard) < 4096
    assert heard[-1] == bytes([0x80, 60, 0])
    with pytest.raises(TreadleError, match="100 changes are waiting for their time"):
        [host.set("gain.gain_db", 0, at_s=1000) for _ in range(101)]


def test_after_an_outage_nothing_is_heard_until_the_backlog_is_executed():
    host = DrivenHost(gain_patch())
    host.run(LEVEL[:64])
    host.lose_device()
    for _ in range(2 * lib.TREADLE_COMMAND_CAPACITY):
        host.set("gain.gain_db", 0, ramp_s=0)
    host.set("gain.gain_db", -40, ramp_s=0)
    host.fade_in_from_silence()
    heard = np.concatenate([host.run(LEVEL[:1000]) for _ in range(6)])
    assert db(heard.max() / 0.5) == pytest.approx(-40, abs=1e-3)
    assert np.abs(np.diff(heard, prepend=0)).max() < 1e-5


def test_what_was_struck_before_an_outage_was_noticed_does_not_sound_after_it():
    patch = Patch()
    patch.headphones(Mallets(patch.keys()))
    patch.headphones(Impact(Modes([440], [1.0], [1.0]), name="bell"))
    host, ring = DrivenHost(patch), ffi.new("treadle_midi_ring *")
    lib.treadle_engine_use_midi_ring(host.pointer, ring)
    host.set("bell.strike", 1)
    host.set("midi", [0x90, 60, 100])
    host.lose_device()
    lib.treadle_midi_ring_write(ring, packed([0x90, 64, 100]))
    host.fade_in_from_silence()
    assert not host.run(np.zeros(4800)).any()
    lib.treadle_midi_ring_write(ring, packed([0x90, 64, 100]))
    assert host.run(np.zeros(4800)).max() > 0.01


def test_a_crowd_of_far_events_does_not_delay_a_near_one():
    host = DrivenHost(gain_patch())
    for index in range(12_000):
        host.set("gain.gain_db", 0, at_s=5 + index / 1000)
        if index % 2000 == 0:
            host.run(LEVEL[:1])
    host.run(LEVEL[: 100 - host.frame])
    host.set("gain.gain_db", -120, at_s=200 / RATE, ramp_s=0)
    assert np.count_nonzero(host.run(LEVEL[:1000])) == 100


def test_a_thousand_triggers_at_one_instant_all_fire():
    patch = Patch()
    patch.add(Walker(steps_per_minute=0))
    assert render(patch, control=[(0.1, "walker.step", 1)] * 1000, seconds=0.2).status.steps == 1000


def test_a_swap_crossfades_and_scheduled_events_follow_the_name():
    host = DrivenHost(gain_patch(name="volume"))
    host.set("volume.gain_db", -120, at_s=0.5, ramp_s=0)
    host.run(LEVEL[:1000])
    host.play(to_headphones(lambda mic: Gain(Gain(mic, name="volume"), gain_db=db(0.5))), 0.1)
    left = host.run(LEVEL)
    assert np.allclose(left[:23_000], np.interp(np.arange(1, 23_001), [0, 4800], [0.5, 0.25]))
    assert not left[23_000:].any()


def test_swaps_in_a_hurry_end_on_the_last_without_a_click():
    host, pieces = DrivenHost(gain_patch()), []
    for gain_db in [*np.tile([-60, 0], 20), -6]:
        pieces.append(host.run(LEVEL[:100]))
        host.play(gain_patch(gain_db=gain_db), 0.01)
    left = np.concatenate([*pieces, host.run(LEVEL)])
    assert np.abs(np.diff(left)).max() < 0.51 / 480
    assert db(left[-1] / 0.5) == pytest.approx(-6, abs=1e-4)


def test_old_graphs_and_assets_are_freed_and_only_then():
    def bank_patch():
        patch = Patch()
        bank = ModalBank(patch.mics(1), Modes([100]))
        patch.headphones(bank)
        return patch, bank

    def alive(references):
        return [reference() is not None for reference in references]

    patch, bank = bank_patch()
    host, assets = DrivenHost(patch), []
    for frequency_hz in (200, 300):
        bank.modes = Modes([frequency_hz])
        assets.append(weakref.ref(bank.modes.frequencies_hz.base))
    assert alive(assets) == [True, True]
    host.run(LEVEL[:64])
    assert alive(assets) == [False, True]
    old = [weakref.ref(bank), assets[1]]
    del patch, bank
    host.play(bank_patch()[0], 0.01)
    host.run(LEVEL[:64])
    assert alive(old) == [True, True]
    host.run(LEVEL[:1000])
    assert alive(old) == [False, False]


def test_wiring_cannot_change_while_it_plays():
    patch = gain_patch()
    DrivenHost(patch)
    with pytest.raises(TreadleError, match=r"Engine\.swap"):
        patch.headphones(Walker())


def test_meters_read_the_peaks():
    patch = Patch()
    patch.headphones([Gain(patch.mics(1), gain_db=-6), Gain(patch.mics(1), gain_db=-120)])
    host = DrivenHost(patch)
    host.run([0, -0.1, 0.05])
    levels = host.status().levels
    assert [*levels.mics_db, *levels.headphones_db] == pytest.approx([-20, -26, -120], abs=1e-3)
    assert host.status().levels.mics_db == (-120,)
    assert host.status().peak_levels == levels
