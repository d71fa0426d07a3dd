"""Tests live recordings and their crash safety, on the clock backend."""

import resource
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

import treadle
from benchmarks.shared.command import TREADLE, refusal
from benchmarks.shared.live.jack_server import read_until
from benchmarks.shared.signals import RATE, rms_db
from tests.support.live.waiting import eventually
from treadle.engine.recording.crash_safe_file import CrashSafeFile

EXTENSIONS = [".wav", ".flac", ".aiff", ".caf", ".w64", ".rf64", ".ogg", ".mp3"]
KILLED = """
import os, sys, numpy, pathlib
from treadle.engine.recording.crash_safe_file import CrashSafeFile
takes = [CrashSafeFile(pathlib.Path(name), 48_000, 2) for name in sys.argv[1:]]
for take in takes:
    take.begin()
    for piece in numpy.random.default_rng(0).normal(0, 0.1, (300, 480, 2)).astype("f4"):
        take.write(piece)
os.kill(os.getpid(), 9)
"""


def first_frames(path, count):
    """Returns the first `count` frames of an audio file, as a buffer of 32-bit floats."""
    with soundfile.SoundFile(path) as file:
        return file.buffer_read(count, "float32")


def test_every_format_opens_after_a_kill(tmp_path):
    paths = [tmp_path / f"take{extension}" for extension in EXTENSIONS]
    assert subprocess.run([sys.executable, "-c", KILLED, *paths]).returncode == -signal.SIGKILL
    assert sorted(tmp_path.iterdir()) == sorted(paths)
    for path in paths:
        samples = np.frombuffer(first_frames(path, 2 * RATE), np.float32)
        assert len(samples) == 4 * RATE, path
        assert rms_db(samples) == pytest.approx(-20, abs=2), path
    assert paths[0].read_bytes()[:4] == b"RIFF"
    assert wavfile.read(paths[0])[1].shape == (3 * RATE, 2)


@pytest.mark.parametrize("extension", [".wav", ".w64", ".caf"])
def test_a_recording_past_4_gb_opens_whole_before_and_after_it_is_closed(tmp_path, extension):
    path, piece, frames_in_4_gb = tmp_path / f"long{extension}", np.ones((480, 2), "f4"), 2**29
    take = CrashSafeFile(path, RATE, 2)
    take.begin()
    take.write(0.25 * piece)
    take._file.seek(frames_in_4_gb - 240)  # the hole takes no room on the disk
    take.write(0.5 * piece)
    for finish in (lambda: None, take.close):
        finish()
        assert soundfile.info(path).frames == frames_in_4_gb + 240
        assert np.array_equal(soundfile.read(path, frames=480)[0], 0.25 * piece)
        assert np.array_equal(soundfile.read(path, start=-480)[0], 0.5 * piece)
    path.unlink()


def test_a_mistyped_mapping_is_refused_before_a_recording_is_replaced(tmp_path):
    (take := tmp_path / "take.wav").write_text("precious")
    play = ["play", "resonator", "--backend", "none", "--record", take]
    assert "Did you mean 'bank.gain_db'" in refusal(*play, "--map", "74=bank.gain")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_full_disk_ends_the_recording_and_not_the_sound(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    take = tmp_path / "take.wav"
    command = [*TREADLE, "play", "resonator", "--backend", "none", "--record", take]
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=limit) as process:
        try:
            read_until(process.stderr, "is the disk full?")
            assert process.poll() is None
        finally:
            process.terminate()
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == 1
    assert 12_000 < len(soundfile.read(take)[0]) <= 12_500


def test_recordings_can_follow_each_other_and_a_refused_one_harms_nothing(tmp_path):
    first, second = tmp_path / "a.wav", tmp_path / "b.flac"
    first.write_text("old")
    with treadle.Engine("resonator", backend="none") as engine:
        with pytest.raises(treadle.TreadleError, match="extension"):
            engine.start_recording(first, shaker_path=tmp_path / "b.txt")
        assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
        for path in (first, second):
            engine.stop_recording()
            engine.start_recording(path)
            eventually(lambda: engine._session.recorder.duration_s > 0.2)
        with pytest.raises(treadle.TreadleError, match="is being recorded"):
            engine.start_recording(first)
    for path in (first, second):
        assert rms_db(soundfile.read(path)[0]) > -50


def test_samples_that_arrive_as_a_take_begins_wait_for_its_header(tmp_path, monkeypatch):
    take = CrashSafeFile(tmp_path / "take.wav", RATE, 1)
    writer = threading.Thread(target=take.write, args=[np.full((480, 1), 0.5, np.float32)])
    frames_meanwhile = []

    def update_header_slowly():
        monkeypatch.undo()
        writer.start()
        writer.join(0.1)
        frames_meanwhile.append(take._file.frames)

    monkeypatch.setattr(take, "_update_header", update_header_slowly)
    take.begin()
    writer.join()
    take.close()
    assert frames_meanwhile == [0]
    assert soundfile.read(tmp_path / "take.wav")[0].tolist() == [0.5] * 480
