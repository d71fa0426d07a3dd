"""Tests the Transfer node, its command, and the life of its process."""

import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from typer.testing import CliRunner

from benchmarks.shared.command import TREADLE
from benchmarks.shared.live.jack_server import read_until
from benchmarks.shared.live.processes import children_of
from benchmarks.shared.signals import RATE, knock, noise, peak_db, rms_db
from tests.support.live.hosting import is_running
from tests.support.live.waiting import eventually
from treadle import Patch, TreadleError, render
from treadle.cli import app
from treadle.cli.material import transfer
from treadle.plugins import Transfer
from treadle.plugins.transfer.model import load_model

LATENCY = round(0.13 * RATE)
PATCH = """
from treadle.plugins import Transfer

def build(patch):
    mics = patch.mics(4)
    patch.headphones([Transfer(mics[0], material="snow", name="changed"), mics[1]])
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="finds the worker in /proc")


def command(*arguments):
    """Runs `treadle material transfer` in this process, and returns its result."""
    words = ["material", "transfer", *map(str, arguments)]
    return CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.fixture
def recording(tmp_path):
    """Returns a file with one knock, in three channels at 22,050 Hz."""
    samples = soxr.resample(np.pad(0.2 * knock(), (RATE // 10, 0)), RATE, 22_050)
    soundfile.write(tmp_path / "in.flac", np.outer(samples, [1, 0.5, -1]), 22_050)
    return tmp_path / "in.flac"


def test_the_command_is_the_patch_without_its_latency(recording, tmp_path):
    assert command(recording, "--to", "snow", "-o", tmp_path / "o.wav", "--seed", 3).exit_code == 0
    written, rate = soundfile.read(tmp_path / "o.wav", dtype="float32")
    settings = {"material": "snow"}
    patch = render("transfer", input=recording, settings=settings, seed=3, block_frames=37)
    assert (rate, patch.status.latency_frames) == (RATE, LATENCY)
    assert np.array_equal(written, patch.headphones[LATENCY:])
    onset = np.argmax(np.abs(written[:, 0]) > 0.1 * np.abs(written).max())
    assert onset == pytest.approx(RATE // 10, abs=RATE // 100)


def test_material_and_gain_change_while_it_plays():
    knocks = np.tile(np.pad(0.2 * knock(), (RATE // 10, RATE // 5)), 3)
    control = [(0.5, "transfer.material", "leaves"), (1.0, "transfer.gain_db", -120)]
    made = render("transfer", input=knocks, settings={"material": "wood"}, control=control)
    wood, leaves, muted = made.headphones[LATENCY:, 0][: len(knocks)].reshape(3, -1)
    assert rms_db(np.diff(leaves)) - rms_db(leaves) > rms_db(np.diff(wood)) - rms_db(wood) + 15
    assert not muted[RATE // 20 :].any()


def test_a_model_of_ones_own_brings_its_materials(tmp_path):
    model = load_model()
    replace(model, labels=tuple(f"my_{it}" for it in model.labels)).save(tmp_path / "my.model")
    node = Transfer(Patch().mics(1), material="my_mud", model=tmp_path / "my.model")
    assert node.material == "my_mud"
    with pytest.raises(TreadleError, match="my_snow"):
        node.material = "snow"


def test_bad_input_is_refused_and_harms_no_file(recording, tmp_path):
    out, junk = tmp_path / "out.wav", tmp_path / "junk.wav"
    out.write_text("precious")
    junk.write_text("not sound")
    for arguments, logged in [
        ((recording, "--to", "cheese", "-o", out), r"cheese.*carpet.*gravel.*wood_object"),
        ((recording, "--to", "none", "-o", out), r"unknown material 'none'"),
        ((recording, "--to", "snow", "-o", out, "--model", "none"), r"no model file none"),
        ((junk, "--to", "snow", "-o", out), r"junk.wav is damaged or is not audio"),
        ((tmp_path / "none.wav", "--to", "snow", "-o", out), r"none.wav"),
        ((recording, "--to", "snow", "-o", recording), r"already an input"),
        ((recording, "--to", "snow", "-o", out, "--model", junk), r"is not a model"),
        ((recording, "--to", "snow", "-o", out, "--rate", 5), r"sample rate"),
    ]:
        with pytest.raises(TreadleError, match=logged):
            command(*arguments)
    assert out.read_text() == "precious"


@on_linux
def test_the_command_writes_nothing_if_its_worker_dies(recording, tmp_path, monkeypatch):
    others, prepare_run = children_of(os.getpid()), transfer.prepare_run

    def prepare_and_kill(*arguments):
        run = prepare_run(*arguments)
        (worker,) = children_of(os.getpid()) - others
        os.kill(worker, signal.SIGKILL)
        return run

    monkeypatch.setattr(transfer, "prepare_run", prepare_and_kill)
    with pytest.raises(TreadleError, match="nothing was written"):
        command(recording, "--to", "snow", "-o", tmp_path / "out.wav")
    assert list(tmp_path.iterdir()) == [recording]


@pytest.mark.slow
@on_linux
def test_live_a_stalled_or_dead_worker_silences_its_node_alone(jack_server, tmp_path):
    (tmp_path / "patch.py").write_text(PATCH)
    jack_server.start()
    process, _ = jack_server.play(tmp_path / "patch.py")
    (worker,) = children_of(process.pid)
    feed = np.column_stack([noise(0.5, 0.02, seed) for seed in range(4)])

    def changed_db():
        fed, heard = jack_server.exchange(tmp_path, feed)
        assert np.array_equal(heard[:, 1], fed[:, 1])
        return peak_db(heard[-RATE // 4 :, 0])

    os.kill(worker, signal.SIGSTOP)
    assert changed_db() < -120
    os.kill(worker, signal.SIGCONT)
    read_until(process.stderr, "had gaps, because its model process was late")
    assert any(changed_db() > -50 for _ in range(5))  # a loaded machine may hold it up again
    os.kill(worker, signal.SIGKILL)
    read_until(process.stderr, "Node 'changed' is silent: its model process was ended by SIGKILL")
    assert changed_db() < -120


@on_linux
def test_no_worker_is_left_when_treadle_is_killed(tmp_path):
    long_render = [*TREADLE, "render", "transfer", "--seconds", "3000", "-o", tmp_path / "o.flac"]
    with subprocess.Popen(long_render, stderr=subprocess.PIPE) as parent:
        try:
            read_until(parent.stderr, "Rendering")
            (worker,) = children_of(parent.pid)
        finally:
            parent.kill()
    eventually(lambda: not is_running(worker))
