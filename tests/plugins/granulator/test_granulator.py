"""Tests Granulator: its level, pitch, timing and notes, on loops and on live input."""

import numpy as np
import pytest
import soundfile

from benchmarks.shared.grains import frequency_hz, played, ripple_db, tone_and_rest, transposed
from benchmarks.shared.signals import RATE, db, error_db, noise, peak_db, rms_db, sine
from treadle import TreadleError
from treadle.engine.native import usable_simd_paths
from treadle.plugins import Phrase
from treadle.plugins.granulator import Granulator

LIVE_LAG_FRAMES = 178


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000])
@pytest.mark.parametrize("grain_s", [0.002, 0.0116, 0.05, 0.3333])
@pytest.mark.parametrize("more", [{}, {"overlap": 3.3, "pitch_semitones": 7}])
def test_a_constant_source_comes_out_constant(rate, grain_s, more):
    left = played(np.full(5000, 0.25), 0.7, rate=rate, grain_s=grain_s, **more)[rate // 10 :, 0]
    assert ripple_db(left) < 0.01
    assert db(left.mean() / 0.25) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("simd", usable_simd_paths())
def test_pieces_of_one_signal_add_up_to_it(simd, monkeypatch):
    monkeypatch.setenv("TREADLE_SIMD", simd)
    source = noise(1.1)
    assert error_db(played(source, grain_s=0.0371)[4800:, 0], source[4800:RATE]) < -80


def test_live_input_comes_back_whole_also_where_the_ring_wraps():
    source = noise(17)
    left = played(source, 17, live=True, memory_s=0.1)[4800:, 0]
    assert peak_db(left - source[4800 - LIVE_LAG_FRAMES : -LIVE_LAG_FRAMES]) < -80


def test_live_position_reaches_back():
    source = noise(1)
    left = played(source, live=True, memory_s=2, position=0.25)[:, 0]
    lag = RATE // 2 + LIVE_LAG_FRAMES
    assert error_db(left[lag:], source[:-lag]) < -80


@pytest.mark.parametrize("semitones", [-17, 5, 31, 48])
def test_pitched_live_grains_never_read_what_is_not_yet_recorded(semitones):
    options = {"memory_s": 0.1, "grain_s": 0.02, "pitch_semitones": semitones}
    left = played(np.full(17 * RATE, 0.25), 17, live=True, **options)[3 * RATE :, 0]
    assert ripple_db(left) < 0.01


@pytest.mark.parametrize("shared", [0, 0.5, 0.9])
def test_unrelated_and_partly_related_grains_keep_their_power_through_the_hop(shared):
    source = np.sqrt(1 - shared) * noise(8) + np.sqrt(shared) * 0.1
    left = played(source, 12, grain_s=0.02, position_spread_s=4)[RATE:, 0]
    power_db = 10 * np.log10(np.mean(left.reshape(-1, 10, 48) ** 2, axis=(0, 2)))
    assert np.ptp(power_db) < 0.25
    assert power_db.mean() == pytest.approx(-20, abs=0.15)


@pytest.mark.parametrize("overlap", [4, 30, 128])
def test_density_and_width_leave_the_level_alone(overlap):
    options = {"position_spread_s": 2, "jitter": 1, "width": 1, "overlap": overlap}
    both = played(noise(4), 2, **options)
    assert rms_db(both) == pytest.approx(-20, abs=0.4)
    assert np.corrcoef(both.T)[0, 1] == pytest.approx(0.5, abs=0.1)


def test_lone_grains_are_gaussian_and_timed_between_samples():
    length, hop = 0.01003 * RATE, 0.01003 * RATE / 0.3
    left = played(np.full(100, 0.5), grain_s=0.01003, overlap=0.3)[4800:, 0] / 0.5
    place = np.minimum(2 * (np.arange(4800, RATE) % hop) / length - 1, 1)
    gaussian = (np.exp(-4.5 * place**2) - np.exp(-4.5)) / (1 - np.exp(-4.5))
    assert np.abs(left - gaussian).max() < 0.004


@pytest.mark.parametrize("simd", usable_simd_paths())
@pytest.mark.parametrize(
    ("tone_hz", "semitones", "rate"),
    [
        (1000, -24, 48_000),
        (440, 0.07, 44_100),
        (3000, 7, 96_000),
        (15_000, -5, 48_000),
        (3500, 23, 48_000),
    ],
)
def test_a_pitched_tone_is_in_tune_and_clean(tone_hz, semitones, rate, simd, monkeypatch):
    monkeypatch.setenv("TREADLE_SIMD", simd)
    left, wanted_hz = transposed(tone_hz, semitones, rate), tone_hz * 2 ** (semitones / 12)
    tone, rest = tone_and_rest(left, wanted_hz, rate)
    assert abs(1200 * np.log2(frequency_hz(left, rate) / wanted_hz)) < 0.01
    assert db(tone / 0.25) == pytest.approx(0, abs=0.05)
    assert db(rest / tone) < (-65 if max(tone_hz, wanted_hz) > 10_000 else -80)


@pytest.mark.parametrize(("tone_hz", "semitones"), [(15_000, 12), (20_000, 7), (8000, 24)])
def test_a_tone_pitched_past_the_top_vanishes(tone_hz, semitones):
    assert rms_db(transposed(tone_hz, semitones)) - db(0.25 / np.sqrt(2)) < -75


def test_speed_stretches_time():
    source = np.concatenate([np.zeros(RATE // 4), noise(0.25), np.zeros(RATE)])
    loud = np.flatnonzero(np.abs(played(source, 2.5, speed=0.25, grain_s=0.01)[:, 0]) > 0.01)
    assert loud[[0, -1]] / RATE == pytest.approx([1, 2], abs=0.03)


def test_a_note_starts_on_its_sample_and_ends_in_silence():
    keys = Phrase([(4803 / RATE, 60, 127, 0.2)])
    left = played(np.full(99, 0.25), keys=keys, attack_s=0, release_s=0.1)[:, 0]
    assert np.flatnonzero(left)[0] == 4804
    assert ripple_db(left[4804:14_400]) < 0.01
    assert np.flatnonzero(left)[-1] == pytest.approx(4803 + 0.3 * RATE, abs=20)


def test_stolen_notes_do_not_click():
    keys = Phrase([(0.1 + 0.05 * n, 50 + n, 90, 1) for n in range(12)])
    left = played(np.full(99, 0.25), keys=keys, polyphony=2)[:, 0]
    assert np.abs(np.diff(left)).max() < 0.001
    assert left[-1] == pytest.approx(2 * 0.25 * (90 / 127) ** 2, rel=0.01)


@pytest.mark.parametrize("live", [False, True])
def test_wild_changes_stay_bounded_and_ignore_the_block_size(live):
    rng = np.random.default_rng(1)
    names = ["position", "speed", "grain_s", "overlap", "jitter", "pitch_semitones"]
    ranges = {name: Granulator.controls[name] for name in names}
    control = [
        (time_s, f"g.{name}", rng.choice([limits.minimum, limits.default, limits.maximum]))
        for time_s in np.arange(0.1, 3, 0.11)
        for name, limits in ranges.items()
    ]
    first, second = (
        played(noise(3, 0.02), 3, live=live, control=control, block=block) for block in (37, 4096)
    )
    assert -50 < rms_db(first) < -30
    assert error_db(first, second) < -110


@pytest.mark.parametrize("frames", [1, 2, 17])
def test_a_source_shorter_than_a_grain_loops(frames):
    left = played(np.full(frames, 0.25), 0.2, pitch_semitones=48)[4800:, 0]
    assert left == pytest.approx(0.25, abs=1e-3)


def test_a_clean_loop_is_left_alone_and_a_broken_one_does_not_click():
    left = played(sine(500, 0.1, 0.25))[4800:, 0]
    assert error_db(left, sine(500, 1, 0.25)[4800:]) < -80
    left = played(sine(102.5, 0.1, 0.25))[4800:, 0]
    assert np.abs(np.diff(left)).max() < 0.01


def test_a_file_at_another_rate_keeps_its_pitch(tmp_path):
    soundfile.write(tmp_path / "a.flac", np.tile(sine(440, 1, 0.2, 22_050)[:, None], 2), 22_050)
    assert frequency_hz(played(tmp_path / "a.flac", 0.5)[:, 0]) == pytest.approx(440, abs=0.01)


def test_bad_input_is_named(tmp_path):
    with pytest.raises(TreadleError, match=r"missing\.wav"):
        Granulator(tmp_path / "missing.wav")
    with pytest.raises(TreadleError, match="takes a signal"):
        Granulator(3)
    with pytest.raises(TreadleError, match="takes notes"):
        Granulator(noise(0.1), keys=60)
