"""Tests `treadle calibrate` on simulated floors, from files and through a real JACK server."""

import json
import tomllib

import numpy as np
import pytest
import soundfile

from benchmarks.shared.command import TREADLE, refusal, report, run
from benchmarks.shared.live.jack_server import finish, read_until
from benchmarks.shared.recordings import background
from benchmarks.shared.signals import RATE, knock, peak_db, rms_db, sine
from benchmarks.shared.walking.floor import CORNERS_M, ROOMS, listen, simulate
from benchmarks.shared.walking.room_mixes import at_rms, from_mouth
from tests.support.other_sounds import syllables, with_bias
from treadle import TreadleError

GAINS_DB = np.array([6, 0, -9, 0])
QUIET_THRESHOLD = -4  # as in step_threshold.h
NOISES_DB = np.array([-70, -76, -80, -66])


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    """Moves the stored calibration into a temporary folder, and returns its path."""
    path = tmp_path / "config" / "calibration.toml"
    monkeypatch.setenv("TREADLE_CALIBRATION", str(path))
    return path


def simulated_steps(mics_m=CORNERS_M, room="studio"):
    """Returns a simulated floor's microphones: quiet, and then five steps near the middle."""
    places_m = np.random.default_rng(0).normal((1.25, 1), 0.05, (5, 2))
    mix = simulate(ROOMS[room], [knock(seed) for seed in range(5)], places_m, mics_m)
    mix = np.pad(0.2 * mix / np.abs(mix).max(), ((RATE, 0), (0, 0)))[: 5 * RATE]
    noise = background(len(mix), 4, 0, -120, colour=0) * 10 ** (NOISES_DB / 20)
    return mix * 10 ** (GAINS_DB / 20) + noise


@pytest.fixture(scope="module")
def samples():
    """Returns the default simulated recording of quiet and steps."""
    return simulated_steps()


def saved(folder, samples):
    """Writes samples to steps.wav in the folder, and returns its path."""
    soundfile.write(folder / "steps.wav", samples, RATE, "FLOAT")
    return folder / "steps.wav"


def column(mics, key):
    """Returns one key's value for each microphone of a report."""
    return [mic[key] for mic in mics]


def test_gains_and_noise_are_measured_stored_and_undone(tmp_path, samples, stored):
    found = report("calibrate", "--input", saved(tmp_path, samples))
    assert (found["out"], found["steps"], found["messages"]) == (str(stored), 5, [])
    written = tomllib.loads(stored.read_text())
    assert (written["format"], written["floor_size_m"]) == (1, [2.5, 2])
    for mics in (found["mics"], written["mic"]):
        assert column(mics, "gain_db") == pytest.approx(GAINS_DB, abs=1.5)
        assert column(mics, "noise_db") == pytest.approx(NOISES_DB, abs=0.5)
    even = listen(samples / 10 ** (GAINS_DB / 20)).headphones
    assert rms_db(listen(samples, calibration=stored).headphones) == pytest.approx(
        rms_db(even), abs=0.7
    )
    assert rms_db(listen(samples).headphones) > rms_db(even) + 2  # a render leaves it out


@pytest.mark.slow
def test_the_layout_is_stored_and_distance_is_not_taken_for_gain(tmp_path):
    mics_m = [(1.25, 1.6), (2.5, 2.0), (0.0, 0.0), (2.0, 0.2)]
    positions = [part for x, y in mics_m for part in ("--mic-position-m", f"{x},{y}")]
    out, recording = tmp_path / "mine.toml", saved(tmp_path, simulated_steps(mics_m))
    assert run("calibrate", "--input", recording, "-o", out, *positions).returncode == 0
    mics = tomllib.loads(out.read_text())["mic"]
    assert column(mics, "position_m") == [list(position) for position in mics_m]
    assert column(mics, "gain_db") == pytest.approx(GAINS_DB, abs=2.5)
    step = simulate(ROOMS["studio"], [knock()], np.array([[1.8, 1.2]]), mics_m)
    (event,) = listen(0.1 * step, calibration=out).events
    assert (event.x_m, event.y_m) == pytest.approx((1.8, 1.2), abs=0.15)


@pytest.mark.slow
def test_calibrating_again_keeps_the_layout_unless_another_is_given(tmp_path, samples, stored):
    def layout(*options):
        found = report("calibrate", "--input", saved(tmp_path, samples), *options)
        return found["floor_size_m"], column(found["mics"], "position_m")

    by_hand(stored, 4)
    assert layout() == ([3, 2], [[0, 1]] * 4)
    assert layout("--floor-size-m", "2x1") == ([2, 1], [[0, 1], [2, 1], [0, 0], [2, 0]])


@pytest.mark.slow
def test_an_output_that_will_not_do_is_refused_before_anyone_steps(tmp_path):
    live = ["calibrate", "--backend", "none", "-o"]
    assert "not a regular file" in refusal(*live, tmp_path)
    assert "names a recording" in refusal(*live, tmp_path / "steps.wav")


@pytest.mark.slow
def test_a_dead_microphone_is_named_once_and_the_others_are_measured(tmp_path, samples):
    found = report("calibrate", "--input", saved(tmp_path, samples * [1, 1, 0, 1]))
    assert [message[:20] for message in found["messages"]] == ["Microphone 3 is dead"]
    assert column(found["mics"], "gain_db") == pytest.approx([6, 0, 0, 0], abs=1.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frames", "options", "words"),
    [
        (RATE, [], "steps.wav: 0 steps were heard"),
        (None, ["--floor-size-m", "2.5"], "needs two numbers"),
        (None, ["--floor-size-m", "250x200"], "out of range"),
        (None, ["--mic-position-m", "0,0"], "1 positions for 4 microphones"),
    ],
)
def test_a_refusal_keeps_the_old_file(tmp_path, samples, frames, options, words):
    out = tmp_path / "old.toml"
    out.write_text("old")
    recording = saved(tmp_path, samples[:frames])
    assert words in refusal("calibrate", "--input", recording, "-o", out, *options)
    assert out.read_text() == "old"


@pytest.fixture(scope="module")
def with_talk(samples):
    """Returns the recording of steps, followed by six seconds of talk."""
    talk = at_rms(from_mouth(ROOMS["studio"], syllables(6)), -50) * 10 ** (GAINS_DB / 20)
    return np.vstack([samples, talk + background(len(talk), 4, -75, -120, colour=0)])


@pytest.mark.slow
def test_the_levels_of_steps_and_talk_are_learned(tmp_path, samples, with_talk, stored):
    plain = report("calibrate", "--input", saved(tmp_path, samples))
    found = report("calibrate", "--input", saved(tmp_path, with_talk), "--talk-seconds", 6)
    assert (plain["room"], found["messages"], found["mics"]) == (None, [], plain["mics"])
    assert tomllib.loads(stored.read_text())["room"] == found["room"]
    even = with_talk / 10 ** (GAINS_DB / 20)
    assert max(found["room"]["step_db"]) == pytest.approx(peak_db(even[: 5 * RATE]), abs=6)
    assert max(found["room"]["talk_db"]) == pytest.approx(peak_db(even[5 * RATE :]), abs=4)


def test_a_learned_room_sways_a_classifier_that_is_in_doubt(tmp_path, samples, with_talk, stored):
    report("calibrate", "--input", saved(tmp_path, with_talk), "--talk-seconds", 6)
    unlearned = tmp_path / "unlearned.toml"
    unlearned.write_text(stored.read_text().partition("[room]")[0])

    def steps(gain, odds):
        options = {"classifier": with_bias(tmp_path / "doubt.model", odds)}
        paths = (unlearned, stored)
        return [listen(gain * samples, calibration=it, **options).status.steps for it in paths]

    assert steps(0.03, QUIET_THRESHOLD + 1) == [5, 0]
    assert steps(1, QUIET_THRESHOLD - 1) == [0, 5]


@pytest.mark.slow
def test_talk_that_is_missing_or_too_loud_is_remarked_on(tmp_path, samples, with_talk):
    def calibrated(recording, talk_s):
        return report("calibrate", "--input", saved(tmp_path, recording), "--talk-seconds", talk_s)

    silent = calibrated(np.vstack([samples, np.tile(samples[:RATE], (4, 1))]), 4)
    assert (silent["room"], silent["messages"][0][:17]) == (None, "No talk was heard")
    loud = calibrated(np.vstack([0.1 * samples, 4 * with_talk[5 * RATE :]]), 6)
    assert "as loud as the steps" in loud["messages"][-1]
    options = ["--input", saved(tmp_path, samples), "--talk-seconds"]
    assert "leaves no steps" in refusal("calibrate", *options, 5)
    assert "out of range" in refusal("calibrate", *options, 1)


@pytest.mark.slow
def test_sounds_that_are_unlike_steps_calibrate_too(tmp_path):
    taps = np.tile(np.pad(0.02 * syllables(1)[: RATE // 2], (RATE // 4, 0)), 6)
    recording = np.pad(taps, (2 * RATE, 0))[:, None] * [1, 2] + background(312_000, 2, -80, -120)
    found = report("calibrate", "--input", saved(tmp_path, recording))
    assert np.ptp(column(found["mics"], "gain_db")) == pytest.approx(6, abs=0.5)
    assert "unlike steps" in found["messages"][0]


@pytest.mark.slow
def test_talk_is_not_taken_for_noise(tmp_path, with_talk, stored):
    found = report("calibrate", "--input", saved(tmp_path, with_talk))
    assert column(found["mics"], "noise_db") == pytest.approx(NOISES_DB, abs=1)
    talk = np.tile(with_talk[5 * RATE :], (2, 1))
    assert listen(talk + 0.003 * sine(440, 12)[:, None], calibration=stored).status.messages == ()


def by_hand(path, count, extra=""):
    """Writes a minimal calibration file for `count` microphones, and returns its path."""
    path.parent.mkdir(exist_ok=True)
    mic = "[[mic]]\nposition_m = [0, 1]\nnoise_db = -80\n"
    path.write_text("format = 1\nfloor_size_m = [3, 2]\n" + mic * count + extra)
    return path


def test_a_file_that_does_not_fit_says_why(stored):
    silence = np.zeros((64, 2))
    with pytest.raises(TreadleError, match=r"calibration\.toml is for 3 microphones, not the 2"):
        listen(silence, calibration=by_hand(stored, 3))
    with pytest.raises(TreadleError, match=r"line 9: unknown key 'gain'.*'gain_db'"):
        listen(silence, calibration=by_hand(stored, 2, "gain = 3\n"))
    with pytest.raises(TreadleError, match=r"line 10: .*step_db"):
        listen(silence, calibration=by_hand(stored, 2, "[room]\nstep_db = [-20, -20]\n"))
    stored.write_text("format = 3\n")
    with pytest.raises(TreadleError, match="format 3 is newer"):
        listen(silence, calibration=stored)


def test_a_microphone_that_has_grown_noisy_is_named(stored):
    noise = background(6 * RATE, 2, -80, -120, colour=0) * [1, 10]
    (message,) = listen(noise, calibration=by_hand(stored, 2)).status.messages
    assert message.startswith("Microphone 2 is much noisier")


@pytest.mark.slow
@pytest.mark.parametrize(
    "device", [["--backend", "jack"], ["--backend", "portaudio", "--device", "system"]]
)
def test_live_calibration_is_what_play_then_uses(jack_server, tmp_path, samples, stored, device):
    jack_server.start()
    command = jack_server.spawn([*TREADLE, "calibrate", *device, "--seconds", 8, "--json"])
    read_until(command.stderr, "stay quiet")
    _, heard = jack_server.exchange(tmp_path, samples)
    output, prompts = command.communicate(timeout=30)
    assert command.returncode == 0, prompts
    assert "step on the spot" in prompts
    assert "patch is silent" not in prompts
    assert not heard.any()
    mics = json.loads(output)["mics"]
    assert column(mics, "gain_db") == pytest.approx(GAINS_DB, abs=1.5)
    assert column(mics, "noise_db") == pytest.approx(NOISES_DB, abs=1)
    for options, words in [([], "Using the calibration"), (["--mic-channels", "1,2"], "left out")]:
        process, logged = jack_server.play("walk", *device, *options)
        finish(process)
        assert any(words in line and str(stored) in line for line in logged.splitlines())
