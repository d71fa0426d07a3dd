"""Tests the `reverb` patch."""

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

from benchmarks.shared.command import refusal, run
from benchmarks.shared.signals import RATE, error_db, knock, noise, peak_db, rms_db
from treadle import render


def test_the_command_convolves_a_file_with_its_whole_tail(tmp_path):
    samples, ir = noise(0.3), np.stack([noise(1, 0.002, seed) for seed in (1, 2)], axis=1)
    soundfile.write(tmp_path / "in.wav", samples, RATE, "FLOAT")
    soundfile.write(tmp_path / "ir.wav", ir, RATE, "FLOAT")
    arguments = ["--input", "in.wav", "--set", "ir=ir.wav", "--block", 37, "-o", "out.wav"]
    assert run("render", "reverb", *arguments, cwd=tmp_path).returncode == 0
    expected = fftconvolve(samples[:, None], ir, axes=0)
    assert error_db(soundfile.read(tmp_path / "out.wav")[0][: len(expected)], expected) < -120


def test_an_empty_file_is_named(tmp_path):
    soundfile.write(tmp_path / "empty.wav", np.zeros(0), RATE)
    message = refusal("render", "reverb", "--set", "ir=empty.wav", "-o", "out.wav", cwd=tmp_path)
    assert "empty.wav holds no sound" in message
    assert not (tmp_path / "out.wav").exists()


def test_a_larger_room_rings_longer():
    studio, church = (
        render("reverb", input=knock() / 2, settings={"room": room}, seconds=1).headphones
        for room in ("studio", "church")
    )
    assert rms_db(church[RATE // 2 :]) > rms_db(studio[RATE // 2 :]) + 20


def test_it_sounds_with_nothing_given():
    assert peak_db(render("reverb", seconds=2).headphones) == pytest.approx(-15, abs=14)
