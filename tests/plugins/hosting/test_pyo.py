"""Tests Pyo against pyo's own offline render, and the life of its process."""

import functools
import gc
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import soundfile

from benchmarks.shared.command import TREADLE, refusal, report
from benchmarks.shared.live.jack_server import PERIOD_FRAMES, ROOT, finish, read_until
from benchmarks.shared.signals import RATE, error_db, noise, peak_db, sine, to_headphones
from tests.support.live.driven_host import DrivenHost
from tests.support.live.hosting import is_running, needs_pyo, written_pid
from tests.support.live.waiting import eventually
from treadle import Patch, TreadleError, render
from treadle.plugins import Pyo

pytestmark = needs_pyo

LATENCY = 128
# pyo's server fades in, and ends a few parts in a million from unity gain.
FADED_IN, CLOSE = 256, {"rtol": 1e-5, "atol": 1e-7}
EFFECT = """
import os
from pathlib import Path

RESONANCE = 0.6

def effect(source, cutoff_hz):
    import pyo
    print("building")
    Path(__file__).with_name("pid").write_text(str(os.getpid()))
    return pyo.Delay(pyo.MoogLP(source, cutoff_hz, RESONANCE), delay=0.01, feedback=0.4)
"""
PATCH = f"""{EFFECT}
from treadle.plugins import Pyo

def build(patch):
    mics = patch.mics(4)
    node = Pyo(effect, mics[0], channels=1, parameters={{"cutoff_hz": (900, 9, 9e3)}}, name="echo")
    patch.headphones([node, mics[1]])
"""
OWN_RENDER = f"""{EFFECT}
import pyo, soundfile
samples, rate = soundfile.read("in.wav")
server = pyo.Server(sr=rate, nchnls=1, buffersize=64, audio="offline").boot()
server.recordOptions(dur=len(samples) / rate, filename="own.wav", sampletype=3)
table = pyo.DataTable(len(samples), init=list(samples))
source = pyo.TableScan(table)
graph = effect(source, pyo.Sig(2000)).out()
server.start()
"""


def own_render(folder, samples):
    """Returns `samples` through the test's effect, as pyo renders it without Treadle."""
    folder = folder / "own"
    folder.mkdir()
    soundfile.write(folder / "in.wav", samples, RATE, subtype="FLOAT")
    (folder / "own.py").write_text(OWN_RENDER)
    subprocess.run([sys.executable, "own.py"], cwd=folder, check=True, capture_output=True)
    return soundfile.read(folder / "own.wav")[0][: len(samples)]


def patch_file(folder, text=PATCH):
    """Writes a patch file into `folder`, and returns its path."""
    (folder / "patch.py").write_text(text)
    return folder / "patch.py"


def through(source, pid_path):
    """Builds a pyo graph that passes its source on, and writes its process's id to a file."""
    pid_path.write_text(str(os.getpid()))
    return source


def beside_the_mic(pid_path):
    """Returns a patch with Pyo in the left ear, and the microphone itself in the right."""
    build = functools.partial(through, pid_path=pid_path)
    return to_headphones(lambda mic: [Pyo(build, mic, channels=1, name="victim"), mic])


def test_it_matches_pyos_own_render_at_any_block_size(tmp_path):
    samples = noise(0.5).astype(np.float32)
    expected = own_render(tmp_path, samples)
    assert peak_db(expected) > -30
    for block_frames in (1, 480):
        result = render(
            patch_file(tmp_path),
            input=np.tile(samples, (4, 1)).T,
            settings={"echo.cutoff_hz": 2000},
            block_frames=block_frames,
        )
        assert result.status.latency_frames == LATENCY
        assert not result.headphones[:LATENCY, 0].any()
        assert np.array_equal(result.headphones[LATENCY:, 0][: len(samples)], expected)
        assert not is_running(written_pid(tmp_path / "pid"))
    assert "pyo" not in sys.modules


@pytest.mark.slow
def test_live_it_matches_too_and_its_death_silences_it_alone(jack_server, tmp_path):
    jack_server.start()
    process, _ = jack_server.play(patch_file(tmp_path), "--set", "echo.cutoff_hz=2000")
    feed = np.column_stack([noise(1, seed=seed) for seed in range(4)]).astype(np.float32)
    _, heard = jack_server.exchange(tmp_path, feed)
    latency = 2 * PERIOD_FRAMES
    expected = own_render(tmp_path, feed[:, 0])[: len(heard) - latency]
    exact = np.abs(heard[latency:, 0][: len(expected)] - expected) < 1e-7
    os.kill(written_pid(tmp_path / "pid"), signal.SIGKILL)
    logged = read_until(process.stderr, "SIGKILL")
    fed, heard = jack_server.exchange(tmp_path, feed[: RATE // 4])
    assert peak_db(heard[:, 0]) < -120
    assert np.array_equal(heard[:, 1], fed[:, 1])
    assert "Node 'echo' is silent: its pyo process was ended by SIGKILL" in logged
    counts = finish(process)
    print(f"{exact.mean():.2%} of frames exact", counts["messages"])
    # A loaded machine may make it late, but then it must say so.
    assert exact.all() or (exact.mean() > 0.2 and "had gaps" in logged)


def test_a_parameter_arrives_on_its_sample_and_channels_keep_their_order():
    def build(source, level):
        return [source[1], level]

    patch = to_headphones(lambda mics: Pyo(build, mics, parameters={"level": (0, 0, 1)}), mics=2)
    samples = np.column_stack([noise(0.1), sine(500, 0.1, 0.5)]).astype(np.float32)
    control = [(1001 / RATE, "pyo.level", 0.48)]
    heard = render(patch, input=samples, control=control).headphones[LATENCY:][: len(samples)]
    assert np.allclose(heard[FADED_IN:, 0], samples[FADED_IN:, 1], **CLOSE)
    assert np.allclose(heard[:, 1], np.clip((np.arange(len(samples)) - 1000) / 2000, 0, 0.48))


def test_the_seed_decides_pyos_noise_and_local_objects_keep_running():
    def build():
        import pyo

        hiss = pyo.Noise(0)

        def begin():
            hiss.setMul(0.1)

        timer = pyo.CallAfter(begin, 0.05)  # noqa: F841
        return hiss.out()

    patch = Patch()
    patch.headphones(Pyo(build))
    first, again, other = (render(patch, seconds=0.2, seed=seed).headphones for seed in (1, 1, 2))
    assert peak_db(first) == pytest.approx(-20, abs=0.1)
    assert np.array_equal(first[:, 0], again[:, 1])
    assert error_db(other, first) > 0


def test_offline_a_crash_silences_that_node_only():
    def build(source):
        import pyo

        def crash():
            os.abort()

        timer = pyo.CallAfter(crash, 0.1)  # noqa: F841
        return source

    samples = noise(0.3).astype(np.float32)
    patch = to_headphones(lambda mic: [Pyo(build, mic, channels=1, name="victim"), mic])
    result = render(patch, input=samples, seconds=0.3)
    assert np.allclose(
        result.headphones[LATENCY:, 0][FADED_IN:4000], samples[FADED_IN:4000], **CLOSE
    )
    assert peak_db(result.headphones[-4000:, 0]) < -120
    assert np.array_equal(result.headphones[:, 1], samples)
    assert result.status.messages == (
        "Node 'victim' is silent: its pyo process was ended by SIGABRT.",
    )


def test_live_a_stalled_process_holds_nothing_up_and_comes_back_in_step(tmp_path):
    host = DrivenHost(beside_the_mic(tmp_path / "pid"))
    pid = written_pid(tmp_path / "pid")
    os.kill(pid, signal.SIGSTOP)
    assert not host.run(noise(1)).any()
    os.kill(pid, signal.SIGCONT)

    def is_in_step():
        samples, heard = noise(0.02, seed=host.frame).astype(np.float32), []
        for block in samples.reshape(-1, 64):
            time.sleep(0.005)
            heard.extend(host.run(block))
        return np.allclose(heard[LATENCY:], samples[:-LATENCY], **CLOSE)

    eventually(is_in_step)
    assert "'victim' is silent while" in host.status().messages[0]
    host.close()
    assert not is_running(pid)


def test_the_process_outlives_the_thread_that_made_it_but_not_its_graph(tmp_path):
    hosts = []
    maker = threading.Thread(
        target=lambda: hosts.append(DrivenHost(beside_the_mic(tmp_path / "pid")))
    )
    maker.start()
    maker.join()
    pid = written_pid(tmp_path / "pid")
    time.sleep(0.1)
    assert is_running(pid)
    hosts.clear()
    gc.collect()
    assert not is_running(pid)


def test_a_hung_process_is_out_of_reach_of_ctrl_c_and_dies_with_treadle(tmp_path):
    # PyDLL keeps the GIL.
    hanging = PATCH.replace("    return pyo.", "    import ctypes; ctypes.PyDLL(None).sleep(99) #")
    command = [*TREADLE, "render", patch_file(tmp_path, hanging), "-o", tmp_path / "out.wav"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as treadle:
        try:
            pid = written_pid(tmp_path / "pid")
            time.sleep(0.2)
            assert os.getsid(pid) != os.getsid(treadle.pid)
        finally:
            treadle.kill()
    eventually(lambda: not is_running(pid), timeout_s=10)


def test_a_fork_of_treadle_does_not_keep_the_process_alive(tmp_path):
    script = f"""{PATCH}
import sys, treadle
from tests.support.live.driven_host import DrivenHost
build(patch := treadle.Patch())
host = DrivenHost(patch)
if os.fork() == 0:
    sys.stdin.read()
os._exit(0)
"""
    command = [sys.executable, patch_file(tmp_path, script)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment) as treadle:
        assert treadle.wait(60) == 0
        eventually(lambda: not is_running(written_pid(tmp_path / "pid")), timeout_s=10)


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    script = f"{PATCH}\nimport treadle\nprint(treadle.render(build, seconds=0.1).status.frames)"
    command = [sys.executable, patch_file(tmp_path, script)]
    assert subprocess.check_output(command, stderr=subprocess.DEVNULL) == b"4800\n"


@pytest.mark.slow
def test_what_the_function_prints_stays_out_of_a_report(tmp_path):
    assert report("render", patch_file(tmp_path), "--seconds", 0.1, "-o", tmp_path / "out.wav")


@pytest.mark.slow(after=1)
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("pyo.MoogLP", "pyo.Moog", ["patch.py, line 11: AttributeError", "pyo.Delay(pyo.Moog("]),
        ("return pyo.", "pyo.", ["must return a pyo object"]),
        ('print("building")', "os.abort()", ["'echo' was ended by SIGABRT"]),
        ('{"cutoff_hz"', '{"cutoff"', ["patch.py, line 17", "effect(source, cutoff)"]),
    ],
)
def test_a_mistake_in_the_function_is_located(tmp_path, old, new, words):
    path = patch_file(tmp_path, PATCH.replace(old, new))
    message = refusal("render", path, "-o", tmp_path / "out.wav")
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"Level": (0, 0, 1)}, "cannot name"),
        ({"name": (0, 0, 1)}, "nodes use it"),
        ({"level": 0.5}, "default, minimum, maximum"),
        ({"level": (2, 0, 1)}, "out of range"),
    ],
)
def test_a_bad_declaration_is_explained(parameters, words):
    with pytest.raises(TreadleError, match=words):
        Pyo(lambda **values: None, parameters=parameters)


def test_a_missing_pyo_is_answered_with_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyo", None)
    with pytest.raises(TreadleError, match=r'pip install "treadle\[pyo\]"'):
        Pyo(lambda: None)
