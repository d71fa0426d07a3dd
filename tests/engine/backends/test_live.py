"""Tests the JACK and PortAudio backends against a real JACK server."""

import signal
import sys
import time

import numpy as np
import pytest
import soundfile

from benchmarks.shared.command import refusal, report
from benchmarks.shared.live.jack_server import finish, read_until
from benchmarks.shared.recordings import audio_files, background, floor_mix, load
from benchmarks.shared.signals import RATE, knock, noise, peak_db, rms_db, sine, strongest_hz
from benchmarks.shared.walking.steps import find_steps

BOTH = pytest.mark.parametrize("backend", ["jack", "portaudio"])
THROUGH = """
def build(patch):
    mics = patch.mics(4)
    patch.headphones([mics[0], mics[3]])
    patch.shaker(mics[1])
"""


def on(backend):
    """Returns the command-line options that play through this backend.

    PortAudio is held to the test's server, whatever sound cards the machine has.
    """
    return ["--backend", backend, *(["--device", "system"] if backend == "portaudio" else [])]


def engine_options(backend):
    """Returns the arguments that make an Engine play through this backend on the test's server."""
    return {"backend": backend, "device": "system" if backend == "portaudio" else None}


def script(folder, text):
    """Writes Python source to script.py in the folder, and returns its path."""
    (folder / "script.py").write_text(text)
    return folder / "script.py"


@BOTH
def test_the_engine_adds_no_frames_of_latency(jack_server, tmp_path, backend):
    jack_server.start()
    process, _ = jack_server.play(script(tmp_path, THROUGH), *on(backend))
    feed = np.random.default_rng(0).uniform(-0.5, 0.5, (RATE, 4))
    fed, heard = jack_server.exchange(tmp_path, feed)
    assert rms_db(fed) > -12
    assert np.array_equal(heard[:, :2], fed[:, [0, 3]])
    assert -40 < rms_db(heard[:, 2]) < -25
    assert finish(process)["backend"] == backend


@pytest.mark.slow
@BOTH
def test_steps_on_four_microphones_come_out_of_three_outputs(jack_server, tmp_path, backend):
    jack_server.start()
    process, _ = jack_server.play("walk", "--set", "surface=wood", *on(backend))
    peaks_db = [-24, -8, -16, 0]
    mix, onsets = floor_mix([knock()] * 4, peaks_db, gap_s=0.8)
    # The noise begins when the feed does, and the gate has a second and a half to learn it.
    lead = 2 * RATE
    feed = np.pad(mix, ((lead, 0), (0, 0))) + background(len(mix) + lead, 4, -60, -50)
    fed, heard = jack_server.exchange(tmp_path, feed)
    assert np.array_equal(fed[: len(feed)], feed.astype(np.float32))
    assert peak_db(heard[lead : lead + onsets[0] - 48]) < -70
    steps = [heard[lead + onset :][: RATE // 4] for onset in onsets]
    for step in steps:
        assert np.argmax(np.abs(step[:, 0]) > 0.1 * np.abs(step[:, 0]).max()) <= 96
        assert min(peak_db(channel) for channel in step.T) > -30
    # Over both ears, since each step is panned to where it fell.
    levels_db = [rms_db(step[:, :2]) for step in steps]
    assert np.array_equal(np.argsort(levels_db), np.argsort(peaks_db))
    counts = finish(process)
    assert counts["steps"] >= 4
    assert len(counts["levels"]["mics_db"]) == 4
    assert 0 < counts["load"] <= counts["peak_load"]


@pytest.mark.slow
@BOTH
def test_real_walking_live(real_data, jack_server, tmp_path, backend):
    jack_server.start()
    jack_server.play("walk", "--set", "surface=wood", *on(backend))
    mics = np.concatenate([load(path) for path in audio_files("walking/esc50/hard_floor/*")[1:3]])
    _, heard = jack_server.exchange(tmp_path, mics * [0.3, 1, 0.5, 0.2])
    onsets = [onset for onset, sharp in find_steps(mics) if sharp and onset > RATE]
    assert len(onsets) >= 4
    for onset in onsets:
        assert (
            peak_db(heard[onset : onset + 96, 0]) > peak_db(heard[onset - 480 : onset - 48, 0]) + 6
        )


@pytest.mark.slow
@BOTH
def test_sound_goes_on_while_python_holds_the_gil(jack_server, tmp_path, backend):
    jack_server.start()
    program = f"""
import ctypes, os, treadle
with treadle.Engine("resonator", record={str(tmp_path / "take.wav")!r},
                    channels=treadle.ChannelMap(mics=()), **{engine_options(backend)}) as engine:
    engine.set("bank.gain_db", -20, at_s=engine.time_s + 1)
    before_s = engine.time_s
    ctypes.PyDLL(None).sleep(2)  # PyDLL keeps the GIL
    print(before_s, engine.time_s, "done", flush=True)
    while not os.path.exists({str(tmp_path / "heard.npy")!r}):
        ctypes.PyDLL(None).sleep(2)
        engine.wait(0.02)
"""
    process = jack_server.spawn([sys.executable, "-c", program])
    before_s, after_s = map(float, read_until(process.stdout, "done").split()[:2])
    assert after_s - before_s > 1.5
    _, heard = jack_server.exchange(tmp_path, np.zeros((int(2.5 * RATE), 4)))
    periods = heard[: len(heard) // 256 * 256, 0].reshape(-1, 256)
    assert np.abs(periods).max(axis=1).min() > 1e-3
    assert process.wait(20) == 0
    take, _ = soundfile.read(tmp_path / "take.wav")
    change = round((before_s + 1) * RATE)
    fall_db = rms_db(take[change - 12_000 : change]) - rms_db(take[change + 1500 :][:12_000])
    assert fall_db == pytest.approx(20, abs=3)


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_sound_resumes_when_the_jack_server_returns(jack_server, tmp_path, how):
    jack_server.start()
    process, _ = jack_server.play(script(tmp_path, THROUGH), "--backend", "jack")
    wiring = jack_server.connections()
    assert ("system:capture_4", "treadle:mic_4") in wiring
    assert ("treadle:shaker", "system:playback_3") in wiring
    for _ in range(2):
        jack_server.stop(how)
        read_until(process.stderr, "has gone")
        jack_server.start()
        read_until(process.stderr, "is back")
    assert jack_server.connections() == wiring
    fed, heard = jack_server.exchange(tmp_path, np.full((RATE // 4, 4), 0.25))
    assert fed.any()
    assert np.array_equal(heard[:, 0], fed[:, 0])
    assert finish(process)["messages"].count("The JACK server is back.") == 2


@pytest.mark.slow
def test_it_stops_while_the_jack_server_is_away(jack_server, tmp_path):
    jack_server.start()
    process, _ = jack_server.play("resonator", "--record", tmp_path / "take.wav")
    jack_server.stop(signal.SIGKILL)
    read_until(process.stderr, "has gone")
    assert finish(process)["frames"] == soundfile.info(tmp_path / "take.wav").frames


@pytest.mark.slow
def test_a_server_that_hangs_is_named_and_does_not_hold_up_the_end(jack_server, tmp_path):
    jack_server.start(synchronous=False)
    process, _ = jack_server.play("resonator", "--record", tmp_path / "take.wav")
    with jack_server.frozen():
        read_until(process.stderr, "server hangs")
        assert finish(process)["frames"] == soundfile.info(tmp_path / "take.wav").frames


@pytest.mark.slow
def test_no_request_waits_for_ever_for_a_server_that_hangs(jack_server):
    jack_server.start(synchronous=False)
    program = """
import time, treadle
from treadle.engine.backends.jack import requests
def until(said):
    while said not in engine.status().messages[-1]: time.sleep(0.01)
with treadle.Engine(lambda patch: None, backend="jack", midi_port="none") as engine:
    input("playing")
    # A connection that is still to be restored makes it ask the server.
    engine._session.backend._connections._lost.add((":out_left", "system:playback_2"))
    while not requests._unanswered: time.sleep(0.01)
    engine.swap(lambda patch: patch.headphones(patch.mics(1)))
    try:
        treadle.Engine("resonator", backend="jack").start()
    except treadle.TreadleError as error:
        print(error, flush=True)
    until("is back")
    input("rejoined")
"""
    process = jack_server.spawn([sys.executable, "-c", program])
    read_until(process.stdout, "playing")
    with jack_server.frozen():
        print(file=process.stdin, flush=True)
        read_until(process.stdout, "does not answer")
    read_until(process.stdout, "rejoined")
    assert ("system:capture_1", "treadle:mic_1") in jack_server.connections()
    print(file=process.stdin, flush=True)
    assert process.wait(20) == 0


@pytest.mark.slow
def test_a_new_rate_and_a_new_period_are_followed(jack_server, tmp_path):
    jack_server.start()
    soundfile.write(tmp_path / "tone.wav", sine(1000, 1, 0.5), RATE, "FLOAT")
    (tmp_path / "tone.py").write_text(
        "from treadle.plugins import FilePlayer\n"
        f"def build(patch): patch.headphones(FilePlayer({str(tmp_path / 'tone.wav')!r}, loop=True))"
    )
    options = ["--record", tmp_path / "take.wav", "--set", "headphones.gain_db=-6"]
    process, _ = jack_server.play(tmp_path / "tone.py", *options)
    jack_server.stop()
    jack_server.start(rate=32_000)
    read_until(process.stderr, "now runs at 32000 Hz")
    jack_server.change_period(512)
    read_until(process.stderr, "period is now 512 frames")
    heard = jack_server.exchange(tmp_path, np.zeros((16_000, 4)))[1][:, 0]
    counts = finish(process)
    take, rate = soundfile.read(tmp_path / "take.wav")
    assert len(take) / rate == pytest.approx(counts["seconds"], abs=0.1)
    for samples, own_rate in ((heard, 32_000), (take[-24_000:-8000, 0], RATE)):
        assert strongest_hz(samples, own_rate) == pytest.approx(1000, abs=3)
        assert peak_db(samples) == pytest.approx(-12, abs=0.2)


@pytest.mark.slow
def test_a_mute_outlasts_a_restart_of_the_server(jack_server, tmp_path):
    jack_server.start()
    program = """
import treadle
with treadle.Engine("resonator", backend="jack") as engine:
    engine.muted = True
    print("muted", flush=True)
    engine.wait()
"""
    process = jack_server.spawn([sys.executable, "-c", program])
    read_until(process.stdout, "muted")
    jack_server.stop()
    jack_server.start()
    read_until(process.stderr, "is back")
    fed, heard = jack_server.exchange(tmp_path, np.tile(noise(0.2), (4, 1)).T)
    assert fed.any()
    assert not heard.any()


@pytest.mark.slow
def test_portaudio_exits_when_its_device_dies(jack_server, tmp_path):
    jack_server.start()
    keep = ["--record", tmp_path / "take.wav", "--presets", tmp_path / "gig.toml"]
    process, _ = jack_server.play("walk", *on("portaudio"), *keep, "--save-preset", "last")
    jack_server.stop(signal.SIGKILL)
    read_until(process.stderr, "has stopped")
    assert process.wait(20) == 1
    assert soundfile.info(tmp_path / "take.wav").frames > 0
    assert 'name = "last"' in (tmp_path / "gig.toml").read_text()


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_fades_out_and_leaves_a_valid_recording(jack_server, tmp_path, backend, how):
    jack_server.start(inputs=0)
    files = ["--record", tmp_path / "take.wav", "--record-shaker", tmp_path / "shaker.wav"]
    process, _ = jack_server.play("resonator", *on(backend), *files)
    time.sleep(0.6)
    counts = finish(process, how)
    take, rate = soundfile.read(tmp_path / "take.wav")
    assert (rate, take.shape) == (RATE, (counts["frames"], 2))
    for channel in (take[:, 0], soundfile.read(tmp_path / "shaker.wav")[0]):
        sounding = np.trim_zeros(channel)
        assert peak_db(sounding[-100:]) < peak_db(sounding[-9600:]) - 30
        assert peak_db(sounding[:100]) < peak_db(sounding) - 30


@pytest.mark.slow
@BOTH
def test_a_stereo_device_with_no_input_plays_and_says_what_it_left_out(jack_server, backend):
    jack_server.start(inputs=0, outputs=2)
    counts = report("play", "walk", *on(backend), "--seconds", 1)
    assert counts["steps"] >= 1
    assert counts["levels"]["headphones_db"][0] > -30
    assert "the shaker is left out" in " ".join(counts["messages"])
    assert "no input" in " ".join(counts["messages"])


@pytest.mark.slow
@BOTH
def test_a_mono_device_gets_both_ears(jack_server, tmp_path, backend):
    jack_server.start(outputs=1)
    jack_server.play(script(tmp_path, THROUGH), *on(backend))
    fed, heard = jack_server.exchange(tmp_path, np.tile([0.5, 0.1, 0.1, 0.25], (4800, 1)))
    assert np.array_equal(heard[:, 0], (fed[:, 0] + fed[:, 3]) / 2)
    assert not heard[:, 1:].any()


@pytest.mark.slow
@BOTH
def test_channel_maps(jack_server, tmp_path, backend):
    jack_server.start()
    channels = ["--mic-channels", "4,3,2,1", "--headphone-channels", "3,2", "--shaker-channel", "1"]
    jack_server.play(script(tmp_path, THROUGH), *on(backend), *channels)
    feed = np.random.default_rng(0).uniform(-0.5, 0.5, (9600, 4)) * [1, 1, 0, 1]
    fed, heard = jack_server.exchange(tmp_path, feed)
    assert np.array_equal(heard[:, [2, 1]], fed[:, [3, 0]])
    assert not heard[:, 0].any()


@pytest.mark.slow(after=1)
@BOTH
def test_scripting_while_it_plays(jack_server, tmp_path, backend):
    jack_server.start()
    program = f"""
import treadle
from treadle.plugins import Footsteps, Walker
patch, walker = treadle.Patch(), Walker(steps_per_minute=0)
steps = Footsteps(walker)
patch.headphones(steps)

def peak_after(action):
    engine.status()
    action()
    until_s = engine.time_s + 0.3
    while engine.time_s < until_s:
        engine.wait(0.02)
    return engine.status().levels.headphones_db[0]

with treadle.Engine(patch, **{engine_options(backend)}) as engine:
    assert peak_after(lambda: None) == -120
    assert peak_after(walker.step) > -30
    assert [event.node for event in engine.take_events()] == ["walker"]
    engine.set("headphones.gain_db", -40)
    assert patch.headphones.gain_db == -40
    steps.gain_db = -120
    peak_after(lambda: None)
    assert peak_after(walker.step) == -120
    try:
        engine.swap("walk", settings={{"surface": "lava"}})
    except treadle.TreadleError:
        steps.gain_db = 0
    assert -70 < peak_after(walker.step) < -40
    engine.swap("walk")
    assert len(engine.status().levels.mics_db) == 4
    assert -75 < peak_after(lambda: engine.swap("walk", settings={{"walker": True}})) < -40
    assert walker._live_host is None
treadle.Engine("walk", **{engine_options(backend)}).start()  # left running at exit
"""
    process = jack_server.spawn([sys.executable, script(tmp_path, program)])
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 0, errors
    assert "Traceback" not in errors


@pytest.mark.slow
def test_listings_and_refusals_with_a_server(jack_server, tmp_path):
    jack_server.start()
    listed = {(d["backend"], d["inputs"], d["outputs"]) for d in report("devices")["devices"]}
    assert {("jack", 4, 3), ("portaudio", 4, 3)} <= listed
    assert report("doctor")["can_play"]
    (tmp_path / "take.wav").write_text("precious")
    record = ["--record", tmp_path / "take.wav"]
    assert "Did you mean 'system" in refusal(
        "play", "walk", "--device", "sistem, JACK Audio", *record
    )
    assert "has no output 7" in refusal("play", "walk", "--shaker-channel", 7, *record)
    assert "is 48000, not 44100" in refusal("play", "walk", "--rate", 44_100, *record)
    assert "cannot open" in refusal("play", "walk", *on("portaudio"), "--rate", 44_100, *record)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.slow
def test_the_demo_plays_when_there_is_a_device(jack_server, tmp_path):
    jack_server.start()
    process = jack_server.spawn([sys.executable, "-m", "treadle", "demo", "--json"])
    read_until(process.stderr, "steps ")
    counts = finish(process)
    assert counts["played"]
    assert counts["steps"] >= 2


def run_program(jack_server, program):
    """Runs Python source in a process on the test's JACK server, and asserts that it succeeds."""
    process = jack_server.spawn([sys.executable, "-c", program])
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 0, errors


def restart(jack_server, process):
    """Restarts the JACK server, and waits until a playing process has rejoined it."""
    jack_server.stop()
    read_until(process.stderr, "has gone")
    jack_server.start()
    read_until(process.stderr, "is back")


@pytest.mark.slow
def test_wiring_changed_by_hand_is_kept_across_a_restart(jack_server):
    jack_server.start()
    process, _ = jack_server.play("walk")
    program = """
import jack, time
with jack.Client("hand") as hand:
    for port, old, new in (("shaker", 3, 1), ("out_left", 1, 3)):
        hand.disconnect(f"treadle:{port}", f"system:playback_{old}")
        hand.connect(f"treadle:{port}", f"system:playback_{new}")
    time.sleep(1.5)
"""
    run_program(jack_server, program)
    wiring = jack_server.connections()
    restart(jack_server, process)
    assert jack_server.connections() == wiring


@pytest.mark.slow
def test_a_client_that_returns_under_another_name_wires_only_itself(jack_server):
    jack_server.start()
    first, _ = jack_server.play("walk", "--no-connect")
    second, _ = jack_server.play("walk")
    wiring = jack_server.connections()
    assert ("treadle-01:shaker", "system:playback_3") in wiring
    first.send_signal(signal.SIGSTOP)
    restart(jack_server, second)
    first.send_signal(signal.SIGCONT)
    read_until(first.stderr, "is back")
    time.sleep(0.6)
    renamed = {tuple(end.replace("-01", "") for end in pair) for pair in wiring}
    assert jack_server.connections() == renamed


@pytest.mark.slow
def test_microphones_added_while_the_server_is_away_are_wired(jack_server):
    jack_server.start()
    program = """
import sys, treadle
with treadle.Engine("walk", settings={"walker": True}, backend="jack") as engine:
    print("playing", flush=True)
    while not engine.status().messages:
        engine.wait(0.02)
    engine.swap("walk")
    print("swapped", flush=True)
    engine.wait(30)
"""
    process = jack_server.spawn([sys.executable, "-c", program])
    read_until(process.stdout, "playing")
    jack_server.stop()
    read_until(process.stdout, "swapped")
    jack_server.start()
    read_until(process.stderr, "is back")
    assert ("system:capture_4", "treadle:mic_4") in jack_server.connections()


@pytest.mark.slow
def test_a_bus_that_was_turned_down_stays_down_across_swaps(jack_server):
    jack_server.start()
    program = """
import treadle
from treadle.plugins import Noise

def level_db():
    for _ in range(2):
        engine.status()
        until_s = engine.time_s + 0.2
        while engine.time_s < until_s:
            engine.wait(0.02)
    return engine.status().levels.headphones_db[0]

first, second = treadle.Patch(), treadle.Patch()
for patch in (first, second):
    patch.headphones(Noise(level_db=-20))
with treadle.Engine(first, backend="jack") as engine:
    full_db = level_db()
    engine.set("headphones.gain_db", -20, at_s=engine.time_s + 0.05)
    level_db()
    engine.swap(second)
    assert abs(level_db() - (full_db - 20)) < 4
    second.headphones.gain_db = -40
    engine.swap(first)
    assert abs(level_db() - (full_db - 40)) < 4
"""
    run_program(jack_server, program)


@pytest.mark.slow
def test_a_script_that_never_waits_still_hears_of_a_lost_device(jack_server):
    jack_server.start()
    program = """
import threading, treadle
with treadle.Engine("walk", backend="portaudio", device="system"):
    print("playing", flush=True)
    next(thread for thread in threading.enumerate() if "upkeep" in thread.name).join()
"""
    process = jack_server.spawn([sys.executable, "-c", program])
    read_until(process.stdout, "playing")
    jack_server.stop()
    read_until(process.stderr, "DeviceError: device")
