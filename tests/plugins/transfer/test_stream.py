"""Tests the built-in material transfer model on synthetic sounds, and on real ones that it was not
trained on."""

from dataclasses import replace

import numpy as np
import pytest
import soxr
from scipy import signal

from benchmarks.shared.recordings import audio_files, load
from benchmarks.shared.signals import RATE, error_db, knock, noise, rms_db, strongest_hz
from treadle import TreadleError
from treadle.plugins import Transfer
from treadle.plugins.transfer.model import BUILT_IN, load_model
from treadle.plugins.transfer.stream import Stream, stream_latency_frames

MODEL = load_model()
LEAD = 2500
CLICK = noise(0.005, 0.3) * np.exp(-np.arange(240) / 40)


def transferred(samples, material, rate=RATE, seconds=0.6):
    """Returns `samples` converted to another material by the built-in model, with the latency
    removed.

    The input is preceded by 2,500 frames of silence.
    """
    late, samples = stream_latency_frames(rate), samples.reshape(len(samples), -1)
    padded = np.zeros((round(seconds * rate) + late, samples.shape[1]))
    padded[LEAD : LEAD + len(samples)] = samples[: len(padded) - LEAD]
    stream = Stream(MODEL, rate, samples.shape[1])
    return stream(padded, np.full(len(padded), MODEL.index_of(material)))[late:]


def onset_of(samples):
    """Returns the first frame that reaches a tenth of the peak."""
    return np.argmax(np.abs(samples) >= 0.1 * np.abs(samples).max())


def length_s(samples, rate=RATE):
    """Returns the time from the onset until 95% of the energy has passed."""
    energy = np.cumsum(samples[onset_of(samples) :] ** 2)
    return np.searchsorted(energy, 0.95 * energy[-1]) / rate


def loudest_db(samples):
    """Returns the level of the loudest 10 ms."""
    return max(rms_db(samples[at : at + 480]) for at in range(0, len(samples) - 480, 120))


def test_the_built_in_model_is_small_credited_and_known_to_the_node():
    assert BUILT_IN.stat().st_size < 8e6
    assert "Kenney" in MODEL.credit
    assert MODEL.labels == Transfer.material.names


def test_a_click_becomes_gravel_and_a_crunch_becomes_a_knock():
    crunch = noise(0.4) * np.exp(-np.arange(19200) / RATE / 0.07)
    assert length_s(transferred(CLICK, "gravel")) > 0.08
    assert length_s(transferred(crunch, "wood_object")) < 0.6 * length_s(crunch)


@pytest.mark.parametrize(("material", "rings"), [("glass", True), ("sand", False)])
def test_glass_rings_and_sand_does_not(material, rings):
    tail = transferred(CLICK, material)[LEAD + RATE // 20 :][: RATE // 5]
    density = np.sort(signal.periodogram(tail)[1])
    assert (density[-10:].sum() > 0.7 * density.sum()) == rings


@pytest.mark.parametrize("material", ["concrete", "gravel", "metal", "snow"])
def test_onset_and_level_are_kept_and_nothing_comes_early(material):
    made = transferred(knock(), material)
    assert abs(onset_of(made) - LEAD) < 0.02 * RATE
    assert not made[: LEAD - 384].any()
    assert loudest_db(made) == pytest.approx(loudest_db(knock()), abs=8)


def test_a_quiet_input_gives_the_same_sound_as_quiet():
    loud, quiet = (transferred(gain * knock(), "gravel") / gain for gain in (1.0, 1e-4))
    assert error_db(quiet, loud) < -50


def test_silence_stays_silent_and_a_sound_ends_in_silence():
    assert not transferred(np.zeros(100), "water").any()
    made = transferred(knock(), "glass", seconds=4.0)
    assert rms_db(made[RATE:]) < loudest_db(made) - 80
    assert not made[-RATE // 4 :].any()


@pytest.mark.parametrize("rate", [8000, 44_100, 96_000])
def test_pitch_length_and_level_are_the_same_at_any_rate(rate):
    usual = transferred(knock(), "glass")
    made = soxr.resample(transferred(soxr.resample(knock(), RATE, rate), "glass", rate), rate, RATE)
    assert strongest_hz(made) == pytest.approx(strongest_hz(usual), rel=0.01)
    assert length_s(made) == pytest.approx(length_s(usual), rel=0.2)
    assert rms_db(made) == pytest.approx(rms_db(usual), abs=2)


def test_channels_in_opposite_phase_do_not_cancel_and_wild_samples_pass():
    stereo = np.column_stack([knock(), -knock()])
    assert error_db(transferred(stereo, "snow"), transferred(knock(), "snow")) < -80
    stereo[100:103, 0] = np.nan, np.inf, -1e30
    assert np.isfinite(transferred(stereo, "snow")).all()


def test_a_model_whose_parts_do_not_fit_is_refused():
    for broken in (
        replace(MODEL, arrays={**MODEL.arrays, "mode_hz": np.zeros((2, 2))}),
        replace(MODEL, graphs={"transfer": MODEL.graphs["material"]}),
    ):
        with pytest.raises(TreadleError, match="Copy or train it again"):
            Stream(broken, RATE)


def test_real_steps_of_an_unseen_source_keep_their_onsets(real_data):
    steps = [load(path).mean(axis=1) for path in audio_files("footsteps/cdogs/*/0.ogg")]
    assert len(steps) == 7
    for step in steps:
        assert abs(onset_of(transferred(step, "stone")) - LEAD - onset_of(step)) < 0.02 * RATE
