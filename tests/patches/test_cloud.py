"""Tests the `cloud` patch."""

import mido
import numpy as np
import pytest
import soundfile

from benchmarks.shared.signals import RATE, db, peak_db, rms_db, sine, strongest_hz
from treadle import render


def test_with_nothing_it_sings_middle_c_in_stereo():
    result = render("cloud", seconds=3)
    assert rms_db(result.headphones) == pytest.approx(-21, abs=4)
    assert np.corrcoef(result.headphones.T)[0, 1] < 0.8
    harmonic = strongest_hz(result.headphones[:, 0]) / 261.63
    assert harmonic == pytest.approx(round(harmonic), rel=0.01)
    assert result.status.limited_s == 0


def test_it_takes_the_input_unless_it_has_a_source(tmp_path):
    soundfile.write(tmp_path / "a.wav", sine(700, 2, 0.1), RATE)
    for settings, expected_hz in ({}, 300), ({"source": tmp_path / "a.wav"}, 700):
        left = render("cloud", input=sine(300, 1, 0.1), settings=settings).headphones[:, 0]
        assert strongest_hz(left) == pytest.approx(expected_hz, abs=10)


def test_a_constant_file_does_not_ripple(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.full(RATE, 0.25), 44_100)
    left = render("cloud", settings={"source": tmp_path / "a.wav"}, seconds=2).headphones[9600:, 0]
    assert db(left.max() / left.min()) < 0.1


def test_keys_play_chords_that_bend(tmp_path):
    soundfile.write(tmp_path / "a.wav", sine(500, 8, 0.1), RATE)
    second = 960
    messages = [
        mido.Message("note_on", note=60, velocity=127, time=second // 4),
        mido.Message("note_on", note=67, velocity=127),
        mido.Message("pitchwheel", pitch=-8192, time=second),
        mido.Message("note_off", note=60, time=second),
        mido.Message("note_off", note=67),
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(messages)]).save(tmp_path / "a.mid")
    settings = {"source": tmp_path / "a.wav", "cloud.grain_s": 1, "cloud.position": 0.3}
    left = render("cloud", midi=tmp_path / "a.mid", settings=settings, seconds=3).headphones[:, 0]
    assert peak_db(left[: RATE // 4]) < -120
    assert peak_db(left[-RATE // 4 :]) < -120
    for start_s, bend in (0.5, 0), (1.27, -2):
        spectrum = np.abs(
            np.fft.rfft(left[round(start_s * RATE) :][:9600] * np.hanning(9600), RATE)
        )
        found_hz = [np.argmax(spectrum[:600]), 600 + np.argmax(spectrum[600:])]
        assert found_hz == pytest.approx(500 * 2 ** ((np.array([0, 7]) + bend) / 12), abs=4)
