"""Tests the `ride` patch, offline and with the example client."""

import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import treadle
from benchmarks.shared.command import refusal
from benchmarks.shared.live.jack_server import finish, read_until
from benchmarks.shared.riding.ride import faithfulness, level_db, ridge_delays_ms, silent_from_s
from benchmarks.shared.riding.ridges import repeated
from benchmarks.shared.riding.texture import band_errors_db
from tests.support.paths import ROOT
from treadle.studio.corpus import build_corpus, corpus_from_sounds

RATE_HZ = 48_000


def ride(seconds, control=(), **settings):
    """Renders the `ride` patch. A keyword such as bike_speed_mps sets bike.speed_mps."""
    named = {key.replace("bike_", "bike."): value for key, value in settings.items()}
    return treadle.render("ride", seconds=seconds, control=control, settings=named)


def test_it_tours_three_surfaces_that_sound_and_feel_different():
    alone = [ride(3, bike_surface=name) for name in ("asphalt", "gravel", "leaves")]
    assert np.diff(sorted(level_db(each.shaker) for each in alone)).min() > 2
    visited = [
        np.argmin([np.abs(band_errors_db(second, each.headphones)).mean() for each in alone])
        for second in np.split(ride(5).headphones, 5)
    ]
    assert list(dict.fromkeys(visited)) == [0, 1, 2]


@pytest.mark.parametrize("speed_mps", [2, 5, 10])
def test_a_ridge_stands_out_on_time_under_both_wheels(tmp_path, speed_mps):
    assert ridge_delays_ms(tmp_path, speed_mps) == pytest.approx([5, 5], abs=5)


def test_faster_is_louder_on_both_buses():
    rides = [ride(2, bike_speed_mps=speed_mps) for speed_mps in (1, 2, 4, 8, 14)]
    assert np.diff([level_db(each.headphones) for each in rides]).min() > 2
    assert np.diff([level_db(each.shaker) for each in rides]).min() > 2


def test_the_tyres_have_a_level_for_the_ears_and_one_for_the_shaker():
    """Checks that the tyres have separate gains for the headphones and the shaker.

    The user needs them because the Bike node controls the tyres' `level`.
    """
    usual, softer = ride(1), ride(1, **{"tyres.gain_db": -20, "tyres.shaker_gain_db": -6})
    assert level_db(softer.headphones) - level_db(usual.headphones) == pytest.approx(-20, abs=0.01)
    assert level_db(softer.shaker) - level_db(usual.shaker) == pytest.approx(-6, abs=0.01)


def test_speed_zero_is_silence_within_300_ms():
    result = ride(2, [(1, "bike.speed_mps", 0)], bike_speed_mps=12, bike_surface="gravel")
    assert 1 < silent_from_s(result) < 1.3
    assert not ride(1, bike_speed_mps=0).headphones.any()


def test_only_a_rig_with_a_heartbeat_is_missed():
    once = [(0, "bike.speed_mps", 5)]
    assert 1.5 < silent_from_s(ride(4, [*once, *repeated("bike.heartbeat", 1, 1.01, 0.25)])) < 2.6
    assert silent_from_s(ride(4, once)) > 3.9


def test_wheel_pulses_on_the_input_take_over():
    pulses = np.zeros((4 * RATE_HZ, 1), np.float32)
    pulses[100 : 2 * RATE_HZ : RATE_HZ // 4] = 0.5
    assert 2 < silent_from_s(treadle.render("ride", input=pulses)) < 2.6
    assert silent_from_s(treadle.render("ride", input=pulses, settings={"pulses": False})) > 3.9


def test_a_users_corpus_plays_at_its_own_level_under_its_own_names(tmp_path):
    noise = np.random.default_rng(0).normal(size=(2, 2 * RATE_HZ))
    sounds = {"wet cobbles": 0.1 * noise[0], "mud": 0.01 * noise[1]}
    corpus_from_sounds(sounds).save(tmp_path / "corpus")
    for name, sound in sounds.items():
        result = ride(2, corpus=tmp_path / "corpus", bike_surface=name, bike_speed_mps=5)
        assert level_db(result.headphones) == pytest.approx(level_db(sound), abs=1)


@pytest.mark.slow
def test_five_minutes_on_real_gravel_have_no_loop_and_keep_its_spectrum(real_data, tmp_path):
    build_corpus(real_data / "rolling").save(tmp_path / "corpus")
    settings = {"corpus": tmp_path / "corpus", "bike.surface": "border-run"}
    peak_db, _, band_db = faithfulness(real_data / "rolling" / "border-run", settings)
    assert peak_db < 6
    assert band_db < 3


def test_a_bad_height_map_is_named(tmp_path):
    setting = f"heightmap={tmp_path / 'gone.png'}"
    assert "gone.png" in refusal("render", "ride", "-o", tmp_path / "o.wav", "--set", setting)


@pytest.mark.slow
def test_the_example_client_rides_a_live_patch(jack_server, tmp_path):
    jack_server.start()
    take = tmp_path / "take.wav"
    process, logged = jack_server.play(
        "ride", "--osc", "127.0.0.1:0", "--record", take, "--set", "bike.cruise_mps=0"
    )
    port = re.search(r"OSC on port (\d+)", logged)[1]
    client = [sys.executable, ROOT / "examples" / "ride_client.py", port, "--seconds", "1"]
    subprocess.run(client, check=True, timeout=60)
    read_until(process.stderr, "stopped sending")
    counts = finish(process)["osc"]
    assert counts["applied"] == counts["received"] > 100
    sound = soundfile.read(take)[0][:, 0]
    assert np.abs(sound).max() > 0.02
    assert np.abs(sound[-RATE_HZ // 20 :]).max() < 1e-4
