"""Tests starting and stopping an engine at awkward moments, such as while a patch loads, on the
clock backend."""

import subprocess
import sys
import threading
import time

import pytest
import soundfile

from benchmarks.shared.signals import rms_db
from tests.support.live.waiting import eventually
from treadle import ChannelMap, Engine, Patch, TreadleError
from treadle.live import session
from treadle.live.session import Session
from treadle.plugins import Noise


def hiss(kind=Noise):
    patch = Patch()
    patch.headphones(kind(name="hiss", level_db=-20))
    return patch


def slow_noise(loading, may_finish):
    class Slow(Noise):
        def kernel(self, rate_hz, memory):
            loading.set()
            may_finish.wait(60)
            return super().kernel(rate_hz, memory)

    return Slow


def engine_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("treadle ")]


def test_one_patch_plays_in_one_engine_after_another_and_in_one_again(tmp_path):
    patch, take = hiss(), tmp_path / "take.wav"
    first, second = (Engine(patch, backend="none", record=take) for _ in range(2))
    for engine in (first, second, first):
        with engine:
            with pytest.raises(TreadleError, match="playing in another engine"):
                Engine(patch, backend="none").start()
            eventually(lambda engine=engine: engine.time_s > 0.15)
        assert rms_db(soundfile.read(take)[0]) > -26
        assert soundfile.info(take).frames == engine.status().frames


def test_stopping_while_a_patch_loads_is_silent_at_once_and_leaves_nothing(tmp_path):
    loading, may_finish, before = threading.Event(), threading.Event(), engine_threads()
    engine, late = Engine(hiss(), backend="none"), hiss(slow_noise(loading, may_finish))
    engine.start()
    follower = engine.follow()
    eventually(lambda: follower.take_levels().headphones_db[0] > -30)
    swap = threading.Thread(target=engine.swap, args=[late])
    swap.start()
    assert loading.wait(30)
    stops = [threading.Thread(target=engine.stop) for _ in range(2)]
    for stop in stops:
        stop.start()
    try:
        eventually(engine._session.host.is_silent)
        assert all(stop.is_alive() for stop in stops)
    finally:
        may_finish.set()
    for thread in (swap, *stops):
        thread.join()
    assert engine_threads() == before
    assert late.headphones._live_host is None


def test_a_plugin_that_never_loads_does_not_hold_up_the_end(monkeypatch):
    monkeypatch.setattr(session, "SWAP_ENDS_WITHIN_S", 0.01)
    loading, may_finish, before = threading.Event(), threading.Event(), engine_threads()
    late = hiss(slow_noise(loading, may_finish))
    with Engine(hiss(), backend="none") as engine:
        swap = threading.Thread(target=engine.swap, args=[late])
        swap.start()
        assert loading.wait(30)
    assert swap.is_alive()
    assert engine_threads() == before
    may_finish.set()
    swap.join()
    assert late.headphones._live_host is None


def test_a_signal_handler_may_stop_it_in_the_middle_of_another_call(monkeypatch):
    monkeypatch.setattr(session, "UPKEEP_ENDS_WITHIN_S", 0.01)
    before = engine_threads()
    with Engine(hiss(), backend="none") as engine, engine._session.host._lock:
        time.sleep(5 * session.UPKEEP_EVERY_S)  # until the upkeep waits for that lock
        engine.stop()
        assert not engine._session.backend.running
    eventually(lambda: engine_threads() == before)


def test_at_exit_it_stops_before_what_was_loaded_for_it():
    program = """
import atexit, treadle
def build(patch): atexit.register(lambda: print(engine._session.playing))
engine = treadle.Engine(build, backend="none")
engine.start()
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_ctrl_c_during_the_last_fade_still_closes_the_device_and_the_file(tmp_path, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Session, "_fade_out", interrupted)
    before, engine = engine_threads(), Engine(hiss(), backend="none", record=tmp_path / "a.flac")
    with pytest.raises(KeyboardInterrupt), engine:
        eventually(lambda: engine.time_s > 0.05)
    assert engine_threads() == before
    assert soundfile.info(tmp_path / "a.flac").frames == engine.status().frames


def test_a_presets_file_that_is_not_there_is_named(tmp_path):
    with Engine(hiss(), backend="none", presets=tmp_path / "gog.toml") as engine:
        assert "gog.toml yet" in engine.status().messages[0]


@pytest.mark.parametrize("wrong", [{"rate_hz": 0}, {"block_frames": 0}, {"block_frames": "big"}])
def test_a_rate_or_block_that_cannot_be_is_refused_and_not_replaced(wrong):
    with pytest.raises(TreadleError, match=r"sample rate|block size"):
        Engine(hiss(), backend="none", **wrong)


@pytest.mark.parametrize("mics", [3, "12"])
def test_channels_are_a_list(mics):
    with pytest.raises(TreadleError, match="are a list"):
        ChannelMap(mics=mics)
