"""Tests fitting modes and a residual to recorded hits."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal
from typer.testing import CliRunner

from benchmarks.shared.objects.hits import hit_of, random_modes, with_noise, worst_errors
from benchmarks.shared.signals import RATE, noise, rms_db, sine
from treadle import TreadleError
from treadle.cli import app
from treadle.engine.files.audio import ArrayInput
from treadle.plugins import Modes
from treadle.plugins.sounding_object import SoundingObject
from treadle.plugins.sounding_object.asset import parts_of
from treadle.studio.objects.fit.fitting import fit_hit

# The first two beat three times a second, and the last two are one bandwidth apart.
CUP = Modes([440, 443, 1230, 3100, 3111], [1.2, 1.0, 0.5, 0.2, 0.25], [0.2, 0.15, 0.2, 0.1, 0.1])


def fit(samples, rate=RATE, **keywords):
    """Fits a hit that is given as an array."""
    return fit_hit(ArrayInput(samples, rate), **keywords)


def assert_finds(result, true, gains=0.1):
    """Asserts that the fit has the `true` modes, with gains within the fraction `gains`."""
    found = result.object.modes
    assert len(found) == len(true)
    assert found.frequencies_hz == pytest.approx(true.frequencies_hz, rel=0.001)
    assert found.decays_s == pytest.approx(true.decays_s, rel=0.1)
    assert np.abs(found.gains) == pytest.approx(np.abs(true.gains), rel=gains)


@pytest.mark.parametrize("seed", [100, 101])
@pytest.mark.parametrize("pair_spacing", [0.5, 2])
def test_it_recovers_modes_and_close_pairs_at_40_db(seed, pair_spacing):
    random = np.random.default_rng(seed)
    true = random_modes(random, pair_spacing)
    sound = hit_of(true, 1, snr_db=40, seed=seed, phases=random.uniform(0, 7, len(true)))
    found = fit(sound).object.modes
    pitch, decay = worst_errors(found, true)
    assert pitch < 0.001
    assert decay < 0.1
    assert len(found) <= len(true) + 1


@pytest.mark.parametrize("rate", [8000, 44_100, 192_000])
def test_any_rate_and_silence_around_the_hit(rate):
    sound = np.concatenate([np.zeros(rate // 3), hit_of(CUP, 0.8, rate)])
    result = fit(np.pad(with_noise(sound, 40), rate // 5), rate)
    assert_finds(result, CUP)
    assert result.onset_s == pytest.approx(1 / 3 + 1 / 5, abs=0.001)
    assert result.explained > 0.999
    assert result.notes == ()


def test_modes_in_opposite_phase_at_two_microphones_are_kept():
    right = Modes(CUP.frequencies_hz, CUP.decays_s, CUP.gains * [1, 1, -1, 1, 1])
    assert_finds(fit(with_noise(np.c_[hit_of(CUP, 1), hit_of(right, 1)], 40)), CUP)


def test_a_clipped_start_is_left_out():
    result = fit(np.clip(hit_of(CUP, 1, snr_db=50), -0.3, 0.3))
    assert_finds(result, CUP)
    assert "clipped for its first" in result.notes[0]


def test_a_slow_wave_in_few_bits_is_not_taken_for_clipping():
    thud = Modes(45, 1.5, 0.02)
    result = fit(np.round(hit_of(thud, 1) * 2**15) / 2**15)
    assert_finds(result, thud)
    assert result.notes == ()


@pytest.mark.parametrize("strength", [0.3, 1.5])
def test_a_second_hit_is_left_out(strength):
    sound = hit_of(CUP, 1.2, snr_db=45)
    sound[30_011:] += strength * hit_of(CUP, 1.2)[:-30_011]
    result = fit(sound)
    assert_finds(result, CUP)
    assert "holds 2 hits; the one from 0.000 to 0.6" in result.notes[0]


def test_hum_offset_and_rumble_are_no_modes():
    rumble = signal.sosfilt(signal.butter(2, 80, fs=RATE, output="sos"), noise(1, 0.04))
    result = fit(hit_of(CUP, 1, snr_db=40) + sine(50, 1, 0.004) + 0.02 + rumble)
    assert_finds(result, CUP)


def test_the_residual_holds_the_click_and_not_the_hiss():
    click = noise(1, 0.05, seed=3) * np.exp(-np.arange(RATE) / (0.01 * RATE))
    result = fit(hit_of(CUP, 1, snr_db=40) + click, max_modes=8)
    residual = parts_of(result.object).residual
    assert 0.03 < residual.duration_s < 0.1
    same_stretch = click[: len(residual.samples)]
    assert rms_db(residual.samples) == pytest.approx(rms_db(same_stretch), abs=2)
    assert parts_of(fit(hit_of(CUP, 1, snr_db=40)).object).residual is None


def test_fewer_modes_keep_the_strongest():
    found = fit(hit_of(CUP, 1, snr_db=40), max_modes=3).object.modes
    assert found.frequencies_hz == pytest.approx([440, 443, 1230], rel=0.001)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros(RATE), "is silent"),
        (np.full(RATE, 0.3), "is silent"),
        (np.full(RATE, np.nan), "is silent"),
        (noise(1, 1e-5), "is silent"),
        (noise(1), "does not decay"),
        (sine(440, 1, 0.5), "does not decay"),
        (np.pad(sine(440, 0.3, 0.5), 20_000), "does not decay"),
        (with_noise(np.pad(sine(440, 0.3, 0.5), 20_000), 40), "does not decay"),
        (sine(440, 1) * np.hanning(RATE), "does not decay"),
        (hit_of(CUP, 1)[::-1], "does not decay"),
        (np.eye(1, RATE, 100)[0], "rings for only"),
        (with_noise(np.eye(1, RATE, 100)[0], 20), "nothing in the clip rings"),
        (hit_of(CUP, 0.002), "too short"),
        (np.clip(hit_of(Modes(440, 1), 0.3), -0.16, 0.16), "clipped|does not decay"),
    ],
)
def test_what_is_no_hit_is_refused_with_the_reason(samples, message):
    with pytest.raises(TreadleError, match=message):
        fit(samples)


def test_real_hits_keep_their_strongest_partial(real_data):
    for name in ("metal/impact_metal_medium_003", "wood/impact_wood_heavy_003"):
        path = real_data / "impacts/kenney" / f"{name}.ogg"
        result, (sound, rate) = fit_hit(path), soundfile.read(path)
        again = hit_of(result.object.modes, len(sound) / rate, rate)
        peaks = [np.abs(np.fft.rfft(each))[8:].argmax() + 8 for each in (sound[:, 0], again)]
        assert peaks[1] == pytest.approx(peaks[0], abs=2)
        assert rms_db(again) == pytest.approx(rms_db(sound), abs=3)
        assert result.explained > 0.95


def test_the_command_writes_an_object_and_harms_nothing(tmp_path):
    clip, quiet, out = tmp_path / "cup.flac", tmp_path / "quiet.wav", tmp_path / "cup"
    soundfile.write(clip, hit_of(CUP, 1, snr_db=40), RATE)
    soundfile.write(quiet, np.zeros(RATE), RATE)

    def run(clip, out):
        return CliRunner().invoke(app, ["object", "fit", str(clip), "-o", str(out), "--json"])

    told = json.loads(run(clip, out).stdout)
    assert set(told) == {
        *("out", "frequencies_hz", "decays_s", "amplitudes", "residual_s", "onset_s"),
        *("explained_share", "messages"),
    }
    assert told["frequencies_hz"] == pytest.approx(CUP.frequencies_hz, rel=0.001)
    assert told["decays_s"] == pytest.approx(CUP.decays_s, rel=0.1)
    assert "quiet.wav is silent" in str(run(quiet, out).exception)
    assert "already an input" in str(run(clip, clip).exception)
    assert SoundingObject.load(out).modes.frequencies_hz.tolist() == told["frequencies_hz"]
