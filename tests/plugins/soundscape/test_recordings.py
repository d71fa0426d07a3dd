"""Tests how Soundscape loops a user's recordings and matches their loudness."""

import itertools

import numpy as np
import pytest
import soundfile
from scipy import signal

from benchmarks.shared.signals import RATE, noise, peak_db, rms_db, sine, strongest_hz
from benchmarks.shared.walking.soundscapes import patch_of, unevenness_db, write_faded_noise
from treadle import TreadleError, render
from treadle.plugins.soundscape.loudness import BACKGROUND_LUFS, loudness_lufs


def play(scene, seconds, **options):
    """Renders a soundscape, and returns what the headphones get."""
    return render(patch_of(scene), seconds=seconds, **options).headphones


def saved(path, samples, rate=RATE):
    """Writes the samples to an audio file, and returns its path."""
    soundfile.write(path, samples, rate, "FLOAT" if path.suffix == ".wav" else None)
    return path


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
def test_loudness_meets_the_standards_reference_tone(rate):
    tone = sine(997, 2, 1, rate)
    assert loudness_lufs(np.column_stack([tone, 0 * tone]), rate) == pytest.approx(-3.01, abs=0.02)


@pytest.mark.slow(after=2)
@pytest.mark.parametrize("fade_s", [0, 0.3, 2])
@pytest.mark.parametrize("suffix", ["wav", "mp3"])
def test_noise_loops_at_an_even_level(tmp_path, suffix, fade_s):
    write_faded_noise(tmp_path / f"rain.{suffix}", 7, fade_s)
    assert unevenness_db(play(tmp_path / f"rain.{suffix}", 16)) < 0.5


def test_silent_padding_and_an_offset_are_left_out(tmp_path):
    padded = np.concatenate([np.zeros(1105), noise(3), np.zeros(4 * RATE)]) + 0.2
    looped = play(saved(tmp_path / "padded.wav", padded), 10)
    assert unevenness_db(looped) < 0.5
    assert abs(looped.mean()) < 1e-4


@pytest.mark.parametrize("frequency_hz", [50.3, 123.4, 1000.25])
def test_a_hum_loops_without_a_click_or_a_beat(tmp_path, frequency_hz):
    looped = play(saved(tmp_path / "hum.wav", sine(frequency_hz, 2.37, 0.5)), 9)[:, 0]
    envelope = np.abs(signal.hilbert(looped))[2 * RATE : -RATE]
    assert 20 * np.log10(envelope.max() / envelope.min()) < 0.2
    above = signal.sosfilt(signal.butter(8, 5000, "high", fs=RATE, output="sos"), looped)
    assert peak_db(above) < peak_db(looped) - 80


def test_hiss_under_a_hum_stays_even(tmp_path):
    looped = play(saved(tmp_path / "fridge.wav", sine(100, 5, 0.5) + noise(5, 0.01)), 12)
    hiss = signal.sosfilt(signal.butter(8, 1000, "high", fs=RATE, output="sos"), looped, axis=0)
    assert unevenness_db(looped) < 0.2
    assert unevenness_db(hiss) < 0.5


@pytest.mark.parametrize(("rate", "channels", "level"), [(8000, 1, 0.9), (96_000, 6, 0.001)])
def test_any_file_keeps_its_pitch_and_is_matched_in_loudness(tmp_path, rate, channels, level):
    samples = np.zeros((2 * rate, channels))
    samples[:, -1] = sine(997, 2, level, rate)
    left, right = play(saved(tmp_path / "tone.wav", samples, rate), 5)[RATE:].T
    assert strongest_hz(left[: RATE // 2]) == pytest.approx(997, abs=1)
    assert rms_db(np.hypot(left, right)) == pytest.approx(BACKGROUND_LUFS, abs=0.1)


def test_the_sides_of_a_stereo_file_stay_apart(tmp_path):
    left, right = play(saved(tmp_path / "left.wav", np.outer(noise(1), [1, 0])), 3).T
    assert left.any()
    assert not right.any()


def test_a_lone_drip_keeps_its_silence_and_stays_behind_the_steps(tmp_path):
    samples = np.zeros(8 * RATE)
    samples[3 * RATE : 3 * RATE + 48] = samples[5 * RATE : 5 * RATE + 48] = sine(2000, 0.001)
    looped = play(saved(tmp_path / "drip.wav", samples), 8)
    assert peak_db(looped) == pytest.approx(-12, abs=0.1)
    assert np.mean(np.abs(looped) > 1e-4) < 0.001


def test_a_folder_plays_in_turn_and_names_its_strays(tmp_path, caplog):
    saved(tmp_path / "a.wav", sine(1000, 4, 0.9))
    saved(tmp_path / "b é.FLAC", sine(1100, 4, 0.01, 22_050), 22_050)
    strays = [".DS_Store", "._a.wav", "notes.txt"]
    for name in strays:
        (tmp_path / name).write_text("not sound")
    (tmp_path / "old").mkdir()
    looped = play(tmp_path, 14)
    assert all(name in caplog.text for name in [*strays, "old"])
    seconds = looped[:, 0].reshape(14, RATE)
    heard = [round(strongest_hz(second), -2) for second in seconds]
    assert [hz for hz, _ in itertools.groupby(heard)][:4] == [1000, 1100, 1000, 1100]
    assert unevenness_db(looped) < 0.5


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros(0), "holds no sound"),
        (np.full(RATE, 0.3), "is silent"),
        (np.full(RATE, np.nan), "is silent"),
        (noise(0.01), "too little to loop"),
    ],
)
def test_an_unusable_file_is_named(tmp_path, samples, message):
    with pytest.raises(TreadleError, match=f"bad.wav .*{message}"):
        play(saved(tmp_path / "bad.wav", samples), 1)


def test_an_unusable_folder_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("rain, later")
    with pytest.raises(TreadleError, match=r"no audio files, only notes\.txt"):
        play(tmp_path, 1)
    saved(tmp_path / "good.wav", noise(1))
    (tmp_path / "broken.wav").write_text("RIFF")
    with pytest.raises(TreadleError, match=r"broken\.wav is damaged"):
        play(tmp_path, 1)


def test_real_wind_with_fades_gets_no_quieter_than_it_was(tmp_path, real_data):
    def range_db(samples, rate):
        levels = samples[: len(samples) // rate * rate].reshape(-1, rate // 2).std(axis=1)
        return 20 * np.log10(levels.max() / levels.min())

    wind, rate = soundfile.read(real_data / "ambience/blanket/wind/wind.ogg")
    faded = wind * signal.windows.tukey(len(wind), 0.3)[:, None]
    looped = play(saved(tmp_path / "wind.wav", faded, rate), 40)[RATE:]
    assert range_db(looped, RATE) < range_db(wind, rate) + 1
