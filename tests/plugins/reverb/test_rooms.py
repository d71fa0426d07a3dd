"""Tests simulated, built-in and recorded rooms: their decay, density and level."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile
from pyroomacoustics.experimental import measure_rt60
from scipy import signal, stats

from benchmarks.shared.signals import RATE, error_db, impulse, noise, rms_db, to_headphones
from treadle import Patch, TreadleError, render
from treadle.plugins.reverb import Reverb, Room
from treadle.plugins.reverb.presets import preset, room_names
from treadle.plugins.reverb.room import absorption, simulate
from treadle.studio.rooms import ROOMS

OCTAVES_HZ = 125 * 2 ** np.arange(7)
AIR_PER_M = 1e-3 * np.array([0.1, 0.3, 0.6, 1.0, 1.7, 4.1, 13.5])


def wet(room, rate=RATE):
    """Returns a room's impulse response at both ears as Reverb plays it, with no dry sound."""
    patch = to_headphones(lambda mic: Reverb(mic, room=room, dry_db=-120))
    return render(patch, input=impulse(0.01, rate), rate_hz=rate).headphones.astype(float)


def octave(samples, centre_hz, rate=RATE):
    """Returns the samples band-passed to one octave."""
    edges_hz = [centre_hz / 2**0.5, centre_hz * 2**0.5]
    return signal.sosfilt(signal.butter(4, edges_hz, "band", fs=rate, output="sos"), samples.T).T


def decay_s(ears, centre_hz, rate=RATE):
    """Returns the reverberation time of a response in one octave."""
    return measure_rt60(np.hypot(*octave(ears, centre_hz, rate).T), rate, decay_db=30)


def gain_db(ears, rate=RATE):
    """Returns a response's power gain in dB, averaged over the octaves from 250 Hz to 4 kHz."""
    power = np.mean(np.abs(np.fft.rfft(ears, 8 * rate, axis=0)) ** 2, axis=1)
    return 10 * np.log10(np.mean([power[8 * hz : 16 * hz].mean() for hz in (250, 500, 1000, 2000)]))


def eyring_s(room):
    """Returns a room's reverberation time in each octave, by Eyring's formula."""
    length, width, height = room.size_m
    areas = np.array([2 * height * (length + width), length * width, length * width])
    mean = (
        areas @ [absorption(each) for each in (room.walls, room.floor, room.ceiling)] / sum(areas)
    )
    volume = length * width * height
    return 0.161 * volume / (-sum(areas) * np.log(1 - mean) + 4 * AIR_PER_M * volume)


def test_an_even_room_decays_as_eyring_says():
    room = Room((12, 9, 5), walls=0.2, floor=0.2, ceiling=0.2)
    ears = wet(room)
    assert [decay_s(ears, hz) for hz in OCTAVES_HZ] == pytest.approx(eyring_s(room), rel=0.06)


@pytest.mark.parametrize("name", ROOMS)
def test_a_preset_decays_near_eyring(name):
    """Checks a built-in room's decay against Eyring's formula, with a wide tolerance.

    The formula assumes even absorption and a compact shape, which these rooms do not have.
    """
    ears = wet(name)
    assert [decay_s(ears, hz) for hz in OCTAVES_HZ] == pytest.approx(eyring_s(ROOMS[name]), rel=0.2)


@pytest.mark.parametrize("name", room_names())
def test_a_tail_is_dense_and_differs_between_the_ears(name):
    ears = wet(name)
    tail = ears[len(ears) // 6 : len(ears) // 2]
    windows = tail[: len(tail) // 960 * 960, 0].reshape(-1, 960)
    # Separate echoes would give a heavy-tailed distribution; noise gives 0.
    assert abs(np.median(stats.kurtosis(windows, axis=1))) < 0.3
    assert np.corrcoef(octave(tail, 125).T)[0, 1] > 0.8
    for centre_hz in (2000, 4000):
        assert abs(np.corrcoef(octave(tail, centre_hz).T)[0, 1]) < 0.25
    assert rms_db(ears[:, 0]) == pytest.approx(rms_db(ears[:, 1]), abs=1)
    assert gain_db(ears) == pytest.approx(-8, abs=0.5)


@pytest.mark.parametrize("rate", [44_100, 96_000])
def test_a_room_is_the_same_at_other_rates(rate):
    ears, usual = wet("hall", rate), wet("hall")
    assert gain_db(ears, rate) == pytest.approx(gain_db(usual), abs=0.05)
    assert decay_s(ears, 1000, rate) == pytest.approx(decay_s(usual, 1000), rel=0.01)


def test_the_presets_are_what_the_studio_makes():
    assert room_names() == sorted(ROOMS)
    found, stored = simulate(ROOMS["hall"]), preset("hall")
    assert found.decays_s == pytest.approx(stored.decays_s, rel=0.03)
    assert found.reflections == pytest.approx(stored.reflections, rel=0.05, abs=1e-6)


@pytest.mark.slow
def test_a_simulation_repeats_exactly():
    room = Room((9, 7, 4), walls=0.4)
    assert np.array_equal(simulate.__wrapped__(room).decays_s, simulate.__wrapped__(room).decays_s)


def test_a_preset_needs_no_slow_import():
    code = (
        "import sys, treadle; treadle.render('reverb', seconds=0.1);"
        "print(*{'scipy', 'pyroomacoustics', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_the_dry_sound_keeps_its_place_and_the_room_is_all_round():
    samples = np.stack([impulse(0.01) / 2, np.zeros(480)], axis=1)
    output = render(to_headphones(Reverb, 2), input=samples).headphones.astype(float)
    output[:480] -= samples
    assert error_db(output, wet("hall") / 4) < -100


@pytest.mark.parametrize("level", [1e-3, 0.9])
def test_a_recorded_room_loses_its_direct_sound_and_matches_in_level(tmp_path, level):
    tail = noise(0.5, 0.02) * np.geomspace(1, 1e-3, RATE // 2)
    direct = np.concatenate([np.zeros(2000), impulse(0.02)])
    soundfile.write(tmp_path / "room.wav", level * np.concatenate([direct, tail]), RATE, "FLOAT")
    ears = wet(str(tmp_path / "room.wav"))
    assert gain_db(ears) == pytest.approx(-8, abs=0.1)
    assert np.abs(ears[:960]).max() < 1e-6
    assert np.corrcoef(ears[960 : 960 + len(tail), 1], tail)[0, 1] > 0.9999


def test_measured_rooms_match_in_level(real_data):
    levels_db = [gain_db(wet(path)) for path in real_data.glob("rir/*/*/*")]
    assert levels_db == pytest.approx([-8] * 4, abs=0.5)


def test_a_recording_with_no_room_is_refused(tmp_path):
    soundfile.write(tmp_path / "click.wav", impulse(0.1), RATE)
    with pytest.raises(TreadleError, match="pass it as ir"):
        wet(tmp_path / "click.wav")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (lambda: {"room": "hal"}, "Did you mean 'hall'"),
        (lambda: {"room": "hall.wav"}, "hall.wav does not exist"),
        (lambda: {"room": np.ones(5)}, "Pass an array as ir"),
        (lambda: {"room": "hall", "ir": np.ones(5)}, "not both"),
        (lambda: {"room": Room((4, 5))}, "length, width and height"),
        (lambda: {"room": Room((4, 5, -1))}, "size_m = -1 is out of range"),
        (lambda: {"room": Room((4, 5, 3), walls="brikwork")}, "Did you mean 'brickwork'"),
        (lambda: {"room": Room((4, 5, 3), floor=[0.1, 0.2])}, "floor must be"),
        (lambda: {"room": Room((4, 5, 3), walls=1, floor=1, ceiling=1)}, "harder materials"),
        (lambda: {"room": Room((90, 90, 90), walls=0, floor=0, ceiling=0)}, "softer materials"),
    ],
)
def test_a_bad_room_is_refused(arguments, complaint):
    with pytest.raises(TreadleError, match=complaint):
        Reverb(Patch().mics(1), **arguments())
