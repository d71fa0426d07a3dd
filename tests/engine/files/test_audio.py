"""Tests reading and writing audio files: formats, pipes, damaged input and failed writes."""

import os
import resource
import threading

import numpy as np
import pytest
import soundfile

from benchmarks.shared.signals import (
    RATE,
    error_db,
    noise,
    rms_db,
    sine,
    straight_through,
    strongest_hz,
)
from treadle import TreadleError, render, render_to_file


@pytest.mark.parametrize(
    ("name", "subtype", "rate", "channels"),
    [
        ("a.wav", "PCM_U8", 8000, 1),
        ("a.wav", "PCM_24", 96_000, 6),
        ("a.wav", "DOUBLE", 44_100, 2),
        ("a.wav", "IMA_ADPCM", 22_050, 1),
        ("a.wav", "GSM610", 8000, 1),
        ("a.aiff", "PCM_16", 11_025, 3),
        ("a.flac", "PCM_16", 192_000, 8),
        ("a.ogg", "VORBIS", 32_000, 2),
        ("a.ogg", "OPUS", 48_000, 2),
        ("a.mp3", "MPEG_LAYER_III", 44_100, 2),
        ("pas à [pas] 足.caf", "FLOAT", 48_000, 1),
    ],
)
def test_any_format_keeps_its_pitch_and_level(tmp_path, name, subtype, rate, channels):
    tone = np.tile(sine(440, 1, 0.5, rate)[:, None], channels)
    soundfile.write(tmp_path / name, tone, rate, subtype)
    left = render(straight_through, input=tmp_path / name).headphones[4800:43_200, 0]
    assert strongest_hz(left) == pytest.approx(440, abs=0.5)
    assert rms_db(left) == pytest.approx(rms_db(tone), abs=0.6)


def test_resampling_adds_no_delay():
    result = render(straight_through, input=sine(300, 1, 0.5, 16_000), input_rate_hz=16_000)
    assert error_db(result.headphones[1000:47_000, 0], sine(300, 1, 0.5)[1000:47_000]) < -80


def test_an_mp3_read_in_pieces_equals_the_whole(tmp_path):
    soundfile.write(tmp_path / "a.mp3", noise(3), RATE)
    whole, _ = soundfile.read(tmp_path / "a.mp3")
    left = render(straight_through, input=tmp_path / "a.mp3").headphones[: len(whole), 0]
    assert error_db(left, whole) < -100


def test_channels_past_the_microphones_are_mixed_in():
    samples = np.zeros((100, 11))
    samples[:, 10] = 0.5
    result = render(lambda patch: patch.headphones(patch.mics(4)[2]), input=samples)
    assert np.all(result.headphones == 0.5)
    assert "11 channels for 4 mics" in result.status.messages[0]


@pytest.mark.parametrize(
    "extension", ["wav", "aiff", "flac", "au", "ogg", "mp3", "w64", "rf64", "caf", "voc", "svx"]
)
def test_a_cut_off_file_is_refused_and_the_old_output_survives(tmp_path, extension):
    source, out = tmp_path / f"cut.{extension}", tmp_path / "out.wav"
    soundfile.write(source, noise(2), RATE)
    source.write_bytes(source.read_bytes()[: source.stat().st_size * 9 // 10])
    out.write_text("precious")
    with pytest.raises(TreadleError, match=rf"cut\.{extension} is damaged"):
        render_to_file("walk", out, input=source)
    assert out.read_text() == "precious"
    assert sorted(tmp_path.iterdir()) == [source, out]


def test_a_wav_from_a_pipe_is_not_taken_for_damaged(tmp_path):
    path = tmp_path / "piped.wav"
    soundfile.write(path, noise(1), RATE)
    content = bytearray(path.read_bytes())
    content[4:8] = content[40:44] = b"\xff" * 4
    path.write_bytes(content)
    assert rms_db(render(straight_through, input=path, seconds=1).headphones) == pytest.approx(
        -20, abs=0.2
    )


def test_unusable_inputs_are_named(tmp_path):
    (tmp_path / "text.wav").write_text("not sound")
    (tmp_path / "bare.raw").write_bytes(bytes(100))
    (tmp_path / "nothing.wav").touch()
    soundfile.write(tmp_path / "empty.wav", np.zeros(0), RATE)
    for source, message in [
        (tmp_path / "missing.wav", "missing.wav does not exist"),
        (tmp_path / "text.wav", "text.wav is damaged or is not audio"),
        (tmp_path / "bare.raw", "no header"),
        (tmp_path / "nothing.wav", "not audio"),
        (tmp_path / "empty.wav", "holds no sound"),
        (tmp_path, "cannot read"),
        (np.zeros((2, 5000)), "transposed"),
        (np.zeros(10, np.int16), "must be floats"),
        ([[0.0], [0.0, 1.0]], "must be floats"),
    ]:
        with pytest.raises(TreadleError, match=message):
            render("walk", input=source)


@pytest.mark.slow(after=2)
@pytest.mark.parametrize("extension", ["wav", "flac", "aiff", "caf", "w64", "ogg", "mp3", "WAV"])
def test_files_hold_what_arrays_do(tmp_path, extension):
    out, shaker = tmp_path / f"out.{extension}", tmp_path / f"shaker.{extension}"
    render_to_file("walk", out, shaker_path=shaker, seconds=1)
    expected = render("walk", seconds=1)
    allowed_db = {"wav": -500, "ogg": -6, "mp3": -6}.get(extension.lower(), -90)
    assert error_db(soundfile.read(out)[0], expected.headphones) < allowed_db
    assert error_db(soundfile.read(shaker)[0], expected.shaker) < allowed_db


def test_outputs_that_would_do_harm_are_refused(tmp_path):
    source = tmp_path / "in.wav"
    soundfile.write(source, noise(0.1), RATE)
    (tmp_path / "folder.wav").mkdir()
    for path, options, message in [
        (source, {"input": source}, "already an input"),
        (tmp_path / "a.wav", {"shaker_path": tmp_path / "a.wav"}, "already another output"),
        (tmp_path / "no" / "a.wav", {}, "does not exist"),
        (tmp_path / "a.wave", {}, "Did you mean '.wav'"),
        (tmp_path / "folder.wav", {}, "not a regular file"),
        (source, {"shaker_path": tmp_path / "no" / "a.wav"}, "does not exist"),
        (tmp_path / "a.mp3", {"rate_hz": 96_000}, "Try .wav"),
        (tmp_path / "a.ogg", {"rate_hz": 384_000}, "Try .wav"),
        (tmp_path / f"{'a' * 300}.wav", {}, "cannot write"),
    ]:
        with pytest.raises(TreadleError, match=message):
            render_to_file("walk", path, seconds=0.1, **options)
    assert soundfile.info(source).channels == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["folder.wav", "in.wav"]


@pytest.mark.parametrize("extension", ["wav", "flac"])
def test_input_from_a_pipe(tmp_path, extension):
    source, pipe = tmp_path / f"in.{extension}", tmp_path / "pipe"
    soundfile.write(source, noise(2), RATE)
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[source.read_bytes()], daemon=True).start()
    piped = render(straight_through, input=pipe)
    assert np.array_equal(piped.headphones, render(straight_through, input=source).headphones)


def test_a_name_that_is_not_utf_8(tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9.wav")
    try:
        path.touch()
    except OSError:
        pytest.skip("this file system takes only UTF-8")
    render_to_file("walk", path, seconds=1)
    assert rms_db(render(straight_through, input=path).headphones) > -50


def test_a_link_to_itself_is_refused(tmp_path):
    (loop := tmp_path / "loop.wav").symlink_to(loop)
    with pytest.raises(TreadleError, match="cannot write"):
        render_to_file("walk", loop, seconds=0.1)
    with pytest.raises(TreadleError, match="cannot read"):
        render_to_file("walk", tmp_path / "out.wav", input=loop)


def test_a_private_file_stays_private_when_it_is_replaced(tmp_path):
    (out := tmp_path / "out.wav").touch(0o600)
    render_to_file("walk", out, seconds=0.1)
    assert out.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("extension", ["wav", "flac", "ogg", "mp3"])
def test_a_disk_that_fills_at_the_very_end_leaves_the_old_file(tmp_path, extension):
    out = tmp_path / f"out.{extension}"
    render_to_file("resonator", out, seconds=1)
    whole, limits = out.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) - 100, limits[1]))
    try:
        with pytest.raises(TreadleError, match="cannot write"):
            render_to_file("resonator", out, seconds=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert out.read_bytes() == whole
