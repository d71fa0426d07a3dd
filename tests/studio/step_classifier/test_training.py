"""Tests `treadle ground train`, and the simulated rooms that its scenes are mixed in."""

import numpy as np
import pytest
import soundfile
from scipy import signal

from benchmarks.shared.command import refusal, report
from benchmarks.shared.signals import RATE, knock, sine
from benchmarks.shared.walking.floor import listen
from benchmarks.shared.walking.room_mixes import (
    TALKING_ROOM,
    at_rms,
    from_mouth,
    walk_in,
    with_noise,
)
from tests.support.other_sounds import syllables
from treadle.plugins.learned.model_file import LearnedModel
from treadle.studio.step_classifier.recordings import RATE_HZ
from treadle.studio.step_classifier.rooms import Equaliser, Room


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Returns a folder of made-up steps, speech and music to train on."""
    folder = tmp_path_factory.mktemp("recordings")
    sounds = {
        "steps": [knock(seed) for seed in range(3)],
        "speech": [syllables(3, seed) for seed in range(3)],
        "music": [np.concatenate([sine(110 * k, 0.3) * np.hanning(14_400) for k in range(2, 9)])],
    }
    for kind, clips in sounds.items():
        (folder / kind).mkdir()
        for number, clip in enumerate(clips):
            soundfile.write(folder / kind / f"{number}.wav", 0.5 * clip / np.abs(clip).max(), RATE)
    (folder / "music/notes.txt").write_text("not audio")
    return folder


@pytest.mark.needs("torch")
@pytest.mark.slow
def test_a_trained_classifier_tells_its_steps_from_its_talk(folder, tmp_path):
    out = tmp_path / "mine.model"
    options = ["--scenes", 24, "--steps", 200, "--credit", "Made up"]
    assert report("ground", "train", folder, "-o", out, *options)["steps"] == 200
    assert LearnedModel.load(out, "steps").credit == "Made up"
    talk = at_rms(from_mouth(TALKING_ROOM, syllables(10, 9)))
    walk = walk_in(TALKING_ROOM, [knock(9)], 10)
    assert listen(with_noise(talk), classifier=out).status.steps <= 5  # of 34 syllables
    assert listen(with_noise(walk.mics), classifier=out).status.steps == len(walk.onsets)


@pytest.mark.needs("torch")
@pytest.mark.slow
def test_a_folder_that_will_not_do_is_refused(tmp_path):
    command = ["ground", "train", tmp_path, "-o", tmp_path / "mine.model"]
    (tmp_path / "steps").mkdir()
    assert "has no folder speech or music" in refusal(*command)
    for kind in ("speech", "music"):
        (tmp_path / kind).mkdir()
    assert "steps holds no recording" in refusal(*command)
    assert not (tmp_path / "mine.model").exists()


@pytest.mark.parametrize("seed", range(6))
def test_a_simulated_room_has_its_decay_and_its_times_of_arrival(seed):
    random = np.random.default_rng(seed)
    room = Room.random(random)
    source_m = room.over_board(random, 0.02)
    rows = room.response(random, source_m)
    distances_m = np.linalg.norm(room.mics_m - source_m, axis=1)
    first = [np.flatnonzero(row)[0] for row in rows]
    assert first == pytest.approx((distances_m - distances_m.min()) / 343 * RATE_HZ, abs=0.6)
    if room.wetness:
        half, quarter = rows.shape[1] // 2, rows.shape[1] // 4
        fall_db = 20 * np.log10(rows[:, half:][:, :quarter].std() / rows[:, -quarter:].std())
        assert 60 / fall_db * quarter / RATE_HZ == pytest.approx(room.decay_s, rel=0.15)


def test_an_equaliser_is_a_butterworth_filter_with_nothing_before_the_onset():
    click = np.zeros(4096, np.float32)
    click[1000] = 1
    found = Equaliser(np.zeros(9), low_cut_hz=200, high_cut_hz=2000).apply(click)
    assert np.abs(found[:1000]).max() < 1e-6
    hz = np.fft.rfftfreq(4096, 1 / RATE_HZ)[20:]
    expected = np.abs(
        signal.freqs(*signal.butter(2, 200, "highpass", analog=True), hz)[1]
        * signal.freqs(*signal.butter(2, 2000, analog=True), hz)[1]
    )
    assert np.abs(np.fft.rfft(found))[20:] == pytest.approx(expected, rel=0.05)
