"""Tests Lv2 with Debian's LV2 plugins, against lv2apply where that can run them."""

import numpy as np
import pytest
import soundfile

from benchmarks.shared.command import report
from benchmarks.shared.live.jack_server import finish
from benchmarks.shared.lv2 import difference_db, probe_noise, through_lv2apply, through_treadle
from benchmarks.shared.signals import RATE, noise, peak_db, strongest_hz, to_headphones
from tests.support.live.hosting import AMPLIFIER, MDA, SAMPLER, SWH, needs_lv2
from treadle import Patch, TreadleError, render
from treadle.plugins import Lv2, Phrase
from treadle.plugins.hosting.lv2.catalogue import describe

pytestmark = needs_lv2

EFFECTS = {
    AMPLIFIER: {"gain": -7.5},
    MDA + "Overdrive": {"drive": 0.6},
    MDA + "Delay": {},
    MDA + "Ambience": {},
    MDA + "Combo": {},
    MDA + "Bandisto": {},
    SWH + "plate": {"time": 2.0, "wet": 0.5},
    SWH + "lowpass_iir": {"cutoff": 900.0, "stages": 2},
    SWH + "diode": {"mode": 1.5},
    SWH + "foverdrive": {"drive": 2.5},
    SWH + "sc4": {"threshold": -25.0, "ratio": 6.0},
}


@pytest.mark.slow(after=2)
@pytest.mark.parametrize("uri", EFFECTS)
def test_an_effect_matches_lv2apply(uri):
    plugin = describe(uri)
    samples = probe_noise(plugin, 0.5)
    expected = through_lv2apply(uri, samples, EFFECTS[uri])
    assert peak_db(expected) > -40
    assert difference_db(expected[:, 0], samples[:, 0]) > -20
    for block_frames in (1, 64):
        found = through_treadle(plugin, samples, EFFECTS[uri], block_frames)
        assert difference_db(found, expected) < -120


@pytest.mark.parametrize(("name", "rate_hz"), [("MDA ePiano", 48_000), ("DX10", 44_100)])
def test_an_instrument_plays_its_note_and_lets_go(name, rate_hz):
    patch = Patch()
    patch.headphones(Lv2(Phrase([(0.1, 69, 70, 0.5)]), name))
    heard = render(patch, rate_hz=rate_hz).headphones[:, 0]
    start = rate_hz // 10
    assert not heard[:start].any()
    assert heard[start : start + 16].any()
    assert strongest_hz(heard[start : 6 * start], rate_hz) == pytest.approx(440, rel=0.005)
    assert peak_db(heard[-start:]) < peak_db(heard) - 60


def test_a_sampler_plays_the_file_in_its_default_state():
    click, rate_hz = soundfile.read("/usr/lib/lv2/eg-sampler.lv2/click.wav")
    click = click[:-1]  # it stops a frame short
    patch = Patch()
    patch.headphones(Lv2(Phrase([(0, 60, 100, 0.1)]), SAMPLER))
    patch.headphones.gain_db = -20
    heard = render(patch, rate_hz=rate_hz)
    assert difference_db(10 * heard.headphones[: len(click), 0], click) < -100


def test_a_mono_effect_runs_once_for_each_channel():
    samples = np.column_stack([noise(0.1, seed=seed) for seed in (1, 2)]).astype(np.float32)
    uri = SWH + "lowpass_iir"
    patch = to_headphones(lambda mics: Lv2(mics, uri, **EFFECTS[uri]), mics=2)
    heard = render(patch, input=samples, seconds=0.1).headphones
    for channel in (0, 1):
        expected = through_lv2apply(uri, samples[:, channel], EFFECTS[uri])[:, 0]
        assert difference_db(heard[:, channel], expected) < -120


def test_the_reported_latency_is_the_real_one():
    patch = to_headphones(lambda mic: Lv2(mic, SWH + "fastLookaheadLimiter"))
    samples = np.zeros(RATE // 10)
    samples[1000] = 0.1
    result = render(patch, input=samples, seconds=0.1)
    assert result.status.latency_frames == np.argmax(result.headphones[:, 0]) - 1000 > 0


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda patch: Lv2(patch.keys(), AMPLIFIER), "takes no notes"),
        (lambda patch: Lv2(patch.mics(1), "MDA Piano"), "give it notes"),
        (lambda patch: Lv2(patch.mics(3), "MDA Delay"), "takes 2 channels"),
        (lambda patch: Lv2(None, AMPLIFIER), "takes a signal"),
        (lambda patch: Lv2(patch.keys(), "eg-fifths"), "no audio output"),
        (lambda patch: Lv2(AMPLIFIER, patch.mics(1)), "name or URI"),
    ],
)
def test_a_wrong_connection_is_explained(make, words):
    with pytest.raises(TreadleError, match=words):
        make(Patch())


@pytest.mark.slow
@pytest.mark.parametrize("plugin", ["MDA Piano", "plate"])
def test_the_built_in_patch_sounds_by_itself(tmp_path, plugin):
    report("render", "lv2", "--set", f"plugin={plugin}", "--seconds", 2, "-o", tmp_path / "o.wav")
    assert peak_db(soundfile.read(tmp_path / "o.wav")[0]) > -30


@pytest.mark.slow
def test_live_an_effect_matches_lv2apply(jack_server, tmp_path):
    uri = SWH + "lowpass_iir"
    (tmp_path / "patch.py").write_text(
        "from treadle.plugins import Lv2\n"
        "def build(patch):\n"
        f"    patch.headphones(Lv2(patch.mics(4)[0], {uri!r}, **{EFFECTS[uri]}))\n"
    )
    jack_server.start()
    process, _ = jack_server.play(tmp_path / "patch.py")
    fed, heard = jack_server.exchange(tmp_path, np.tile(noise(0.5), (4, 1)).T)
    assert peak_db(heard[:, 0]) > -40
    assert difference_db(heard[:, :1], through_lv2apply(uri, fed[:, 0], EFFECTS[uri])) < -120
    finish(process)
