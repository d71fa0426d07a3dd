"""Tests the simple sources, Noise, FilePlayer and Walker, and Mix."""

from functools import partial

import numpy as np
import pytest
import soundfile
from scipy import signal

from benchmarks.shared.signals import RATE, noise, peak_db, rms_db, sine, strongest_hz
from treadle import TreadleError, render
from treadle.plugins import FilePlayer, Granulator, Mix, Noise, Soundscape, Walker


def heard(node, **options):
    """Renders a node to the headphones, and returns the result."""
    return render(lambda patch: patch.headphones(node), **options)


@pytest.mark.parametrize("rate", [44_100, 96_000])
def test_noise_is_white_and_unrelated_between_channels(rate):
    left, right = heard(Noise(channels=2, level_db=-20), rate_hz=rate).headphones.T
    density_db = 10 * np.log10(signal.welch(left, rate, nperseg=128)[1][2:-1])
    assert density_db == pytest.approx(-20 - 10 * np.log10(24_000), abs=0.4)
    assert abs(np.corrcoef(left, right)[0, 1]) < 0.01


def test_mix_spreads_mono_and_folds_wide_signals():
    def build(patch):
        mics = patch.mics(4)
        patch.headphones(Mix(mics[0], mics, mics[1:3], channels=2))

    result = render(build, input=np.array([[0.01, 0.02, 0.04, 0.08]]))
    assert result.headphones[0] == pytest.approx([0.01 + 0.025 + 0.02, 0.01 + 0.05 + 0.04])


def test_the_file_player_plays_its_file_and_sets_the_length(tmp_path):
    stereo = np.column_stack([noise(0.3), noise(0.3, seed=1)]).astype(np.float32)
    soundfile.write(tmp_path / "a.wav", stereo, RATE, "FLOAT")
    assert np.array_equal(heard(FilePlayer(tmp_path / "a.wav")).headphones, stereo)
    looped = heard(FilePlayer(tmp_path / "a.wav", loop=True), seconds=0.9).headphones
    assert np.array_equal(looped, np.tile(stereo, (3, 1)))


def test_the_file_player_resamples_starts_on_its_sample_and_stops_softly(tmp_path):
    soundfile.write(tmp_path / "a.wav", sine(200, 1, 0.8, 22_050), 22_050)
    control = [(0.1, "player.play", 0.5), (0.601, "player.stop", 1)]
    node_class = FilePlayer(tmp_path / "a.wav", autoplay=False, name="player")
    left = heard(node_class, control=control).headphones[:, 0]
    assert np.flatnonzero(left)[0] == 4800
    assert strongest_hz(left[4800:28_800]) == pytest.approx(200, abs=0.5)
    assert rms_db(left[4800:28_800]) == pytest.approx(rms_db(sine(200, 1, 0.4)), abs=0.05)
    assert np.abs(np.diff(left)).max() < 0.013
    assert not left[29_200:].any()


@pytest.mark.parametrize("pace", [60, 105, 180])
def test_the_walker_keeps_its_pace_and_no_two_steps_are_alike(pace):
    events = heard(Walker(steps_per_minute=pace), seconds=30).events
    assert 60 / np.mean(np.diff([event.time_s for event in events])) == pytest.approx(pace, 0.01)
    assert len({event.strength for event in events}) == len(events)


def test_steps_on_one_sample_each_keep_their_strength():
    rows = [
        (0.1, f"walker.{name}", value)
        for strength in (0.2, 0.9)
        for name, value in (("strength", strength), ("step", 1))
    ]
    events = heard(Walker(steps_per_minute=0, variation=0), control=rows, seconds=0.2).events
    assert [event.strength for event in events] == pytest.approx([0.2, 0.9])


def test_the_walker_lands_on_the_heel_and_then_the_toe():
    force = heard(Walker(variation=0, strength=0.5), seconds=0.4).headphones[:, 0]
    heel, toe = signal.find_peaks(force, height=0.1)[0]
    assert 0.07 < (toe - heel) / RATE < 0.12
    assert force[heel] == pytest.approx(0.5)
    assert force[toe] < force[heel]


def test_a_file_player_says_what_to_do_with_an_array():
    with pytest.raises(TreadleError, match="not ndarray"):
        FilePlayer(np.zeros(9))


@pytest.mark.parametrize("node_class", [FilePlayer, Granulator, Soundscape])
def test_a_file_with_holes_plays_and_is_named(tmp_path, caplog, node_class):
    samples = noise(0.5)
    samples[100:200] = np.nan
    soundfile.write(tmp_path / "holes.wav", samples, RATE, "FLOAT")
    assert rms_db(heard(node_class(tmp_path / "holes.wav"), seconds=2).headphones) > -60
    assert caplog.text.count("holes.wav holds NaN") == 1


@pytest.mark.parametrize("node_class", [partial(FilePlayer, loop=True), Granulator])
@pytest.mark.parametrize(("rate", "frames"), [(44_100, 4410), (22_050, 5003), (96_000, 300)])
def test_a_seamless_loop_stays_so_at_another_rate(tmp_path, node_class, rate, frames):
    def cycles(count, length):
        return 0.2 * np.cos(2 * np.pi * 7 * np.arange(count) / length)

    soundfile.write(tmp_path / "loop.wav", cycles(frames, frames), rate, "FLOAT")
    left = heard(node_class(tmp_path / "loop.wav"), seconds=0.8).headphones[:, 0]
    expected = cycles(len(left), round(frames * RATE / rate))
    assert peak_db((left - expected)[RATE // 5 :]) < -70
