"""Tests `treadle ground fit`, `list` and `copy`, and the cutting of a walk into steps."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from benchmarks.shared.command import refusal, report, run
from benchmarks.shared.signals import RATE, noise, rms_db
from treadle.plugins.footsteps.presets import Ground
from treadle.studio.grounds.fit import walk_on
from treadle.studio.grounds.step_recordings import cut_into_steps

TEMPLATE = """# Mine
[[layer]] # the rustle
kind = "hiss"
bands_hz = [300, 1000, 3500, 12000]
levels_db = [-45, -45, -45, -45]
release_ms = 25
"""


def rustle(seed):
    """Returns a step made without the engine: noise that falls 6 dB an octave, with a slow
    decay."""
    shaped = signal.lfilter([0.2], [1, -0.9], noise(0.7, 0.1, seed))
    shaped = signal.sosfilt(signal.butter(2, 300, "hp", fs=RATE, output="sos"), shaped)
    return shaped * np.exp(-np.arange(len(shaped)) / (0.16 * RATE))


def describe(steps):
    """Returns the steps' RMS levels in three octave bands, and their temporal centroid in
    seconds."""
    bands = [
        signal.butter(2, [low, 2 * low], "bp", fs=RATE, output="sos") for low in (500, 2000, 6000)
    ]
    energy = np.mean(np.square(steps), axis=0)
    centre_s = np.average(np.arange(len(energy)), weights=energy) / RATE
    return [rms_db(signal.sosfilt(band, steps)) for band in bands], centre_s


@pytest.mark.slow
def test_a_fit_finds_the_spectrum_the_level_and_the_decay(tmp_path):
    steps = [rustle(seed) for seed in range(6)]
    (tmp_path / "takes").mkdir()
    soundfile.write(
        tmp_path / "takes/walk.flac", np.concatenate([np.zeros(9000), *steps[:4]]), RATE
    )
    for number, step in enumerate(steps[4:]):
        soundfile.write(
            tmp_path / f"takes/{number}.wav", signal.resample_poly(step, 147, 160), 44_100
        )
    (tmp_path / "takes/notes.txt").write_text("by the shed")
    (tmp_path / "start.toml").write_text(TEMPLATE.replace('"hiss"', "\u201chiss\u201d"), "utf-8")
    found = report(
        "ground", "fit", "takes", "--like", "start.toml", "-o", "mine.toml", cwd=tmp_path
    )
    assert found["steps"] == 6
    assert found["error_db"] < 0.5 * found["error_before_db"]
    assert "# the rustle" in (tmp_path / "mine.toml").read_text()
    levels_db, centre_s = describe(walk_on(Ground.load(tmp_path / "mine.toml"), seed=50))
    real_levels_db, real_centre_s = describe(steps)
    assert levels_db == pytest.approx(real_levels_db, abs=2)
    assert centre_s == pytest.approx(real_centre_s, rel=0.35)


def test_a_walk_is_cut_at_its_steps():
    steps = cut_into_steps(
        np.concatenate([np.zeros(9000), *map(rustle, range(5))]) + noise(3.6875, 1e-4)
    )
    assert [len(step) / RATE for step in steps] == pytest.approx([0.7] * 5, abs=0.02)


@pytest.mark.slow
def test_list_copy_and_refusals(tmp_path):
    assert list(report("ground", "list")["grounds"]) == list(Ground.built_in)
    assert run("ground", "copy", "snow", "-o", "mine.toml", cwd=tmp_path).returncode == 0
    assert Ground.load(tmp_path / "mine.toml").layers == Ground.load("snow").layers
    assert "may hold your edits" in refusal(
        "ground", "copy", "wood", "-o", "mine.toml", cwd=tmp_path
    )
    assert "Did you mean 'sneaker'" in refusal("ground", "copy", "sneakr", "-o", tmp_path / "new")
    soundfile.write(tmp_path / "silence.wav", np.zeros(RATE), RATE)
    assert "names a recording" in refusal("ground", "fit", tmp_path, "-o", tmp_path / "silence.wav")
    assert "hold no steps" in refusal(
        "ground", "fit", "silence.wav", "-o", "mine.toml", cwd=tmp_path
    )
    assert Ground.load(tmp_path / "mine.toml").layers == Ground.load("snow").layers
