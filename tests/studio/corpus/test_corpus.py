"""Tests building, storing and reporting on a corpus."""

import json
import signal
import subprocess
import time

import numpy as np
import pytest
import soundfile
from PIL import Image

from benchmarks.shared.command import TREADLE, refusal, report, run
from benchmarks.shared.signals import RATE, error_db, noise, rms_db, sine, strongest_hz
from treadle import TreadleError
from treadle.plugins import Corpus
from treadle.plugins.concatenator.corpus import units_in
from treadle.studio.corpus import build_corpus, corpus_from_sounds
from treadle.studio.corpus.report import rank_correlation, surface_reports


def write(path, samples, rate=RATE, subtype=None):
    """Writes an audio file, and creates its folders."""
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate, subtype)


@pytest.fixture
def folder(tmp_path):
    """Returns a folder of recordings of two surfaces, of which one has a contact recording."""
    write(tmp_path / "in/gravel/ride.wav", noise(1) * np.linspace(0.1, 1, RATE))
    write(tmp_path / "in/road/air/ride.flac", noise(1, seed=1))
    write(tmp_path / "in/road/Contact/ride.wav", sine(80, 0.5, 0.2) + noise(0.5, 0.01))
    return tmp_path / "in"


@pytest.fixture
def saved(folder, tmp_path):
    """Returns the path of a corpus file that was built from `folder`."""
    build_corpus(folder).save(tmp_path / "roads.corpus")
    return tmp_path / "roads.corpus"


@pytest.mark.slow
def test_build_and_report(folder, tmp_path):
    out, picture = tmp_path / "roads.corpus", tmp_path / "map.png"
    built = report("corpus", "build", folder, "-o", out, "--unit-ms", 100)
    assert built["surfaces"]["road"]["contact"] == {"units": 5, "seconds": 0.5, "derived": False}
    assert built["surfaces"]["gravel"]["contact"]["derived"]
    assert ["gravel has no contact recording" in message for message in built["messages"]] == [True]

    shown = report("corpus", "report", out, "--plot", picture, "--contact-axes", "ac1,spread")
    streams = shown["surfaces"]["gravel"]["streams"]
    energy = streams["air"]["descriptors"]["energy"]
    assert energy["mean"] == pytest.approx(0.055, rel=0.02)
    assert energy["cv_percent"] == pytest.approx(100 * 0.9 / np.sqrt(12) / 0.55, rel=0.03)
    assert streams["air"]["descriptors"]["skewness"]["mean_near_zero"]
    assert (streams["air"]["axes"][0], streams["contact"]["axes"]) == ("energy", ["ac1", "spread"])
    assert np.asarray(Image.open(picture)).std() > 10
    assert "Spearman's rho" in run("corpus", "report", out).stdout


def test_rho_is_the_correlation_of_ranks():
    assert rank_correlation([1, 2, 30, 400, None], [1, 3, 2, 4, 5])[0] == pytest.approx(0.8)
    same = np.tile(sine(1000, 0.05, 0.1), 20)
    reports = surface_reports(corpus_from_sounds({"same": same}, {"same": same}), {})
    assert reports["same"].spearman_rho is None


def test_mixed_rates_channels_and_formats_keep_their_pitch(tmp_path):
    kinds = [("a.wav", 8000, 1), ("b.flac", 96_000, 2), ("c.ogg", 44_100, 2), ("d.AIFF", 22_050, 6)]
    for name, rate, channels in [*kinds, ("e.mp3", 32_000, 1)]:
        write(tmp_path / "mix" / name, np.tile(sine(440, 1, 0.2, rate)[:, None], channels), rate)
    write(tmp_path / "mix/opposed.wav", sine(440, 1, 0.2)[:, None] * [1, -1])
    units = units_in(build_corpus(tmp_path))["mix"]["air"]
    assert len(units) == 120
    assert np.allclose(units.column("frequency"), 440, rtol=0.01)
    assert rms_db(units.sound()[:, 1]) == pytest.approx(-17, abs=0.2)


def test_a_long_file_loses_nothing_between_its_pieces():
    sound = sine(997, 25) * np.geomspace(1e-3, 1, 25 * RATE)
    corpus = corpus_from_sounds({"long": sound}, {"long": sound})
    stored = units_in(corpus)["long"]["air"].sound()[:, 0]
    assert corpus.durations_s == {"long": 25}
    assert error_db(stored, sound) < -70
    assert error_db(stored[:RATE], sound[:RATE]) < -50


def test_the_derived_vibration_follows_the_hits():
    hits = noise(2) * (sine(60, 2) > 0.8)
    felt = units_in(corpus_from_sounds({"cobbles": hits}))["cobbles"]["contact"]
    assert felt.derived
    assert strongest_hz(felt.sound()[:, 0]) == pytest.approx(60, abs=1)


def test_what_cannot_be_used_is_named_and_the_rest_is_kept(folder):
    gravel = folder / "gravel"
    write(gravel / "silent.wav", np.zeros(RATE))
    write(gravel / "offset.wav", np.full(RATE, 0.3))
    write(gravel / "short.wav", noise(0.02), 44_100)
    write(gravel / "empty.wav", np.zeros(0))
    write(gravel / "pause.wav", np.concatenate([noise(0.5) + 0.1, np.zeros(RATE)]))
    write(gravel / "holes.wav", np.where(np.arange(RATE) == 9, np.nan, noise(1)), subtype="FLOAT")
    write(folder / "frame/contact/only.wav", noise(1))
    (gravel / "cut.wav").write_bytes((gravel / "ride.wav").read_bytes()[:50_000])
    for name in (".DS_Store", "notes.txt", "fake.wav", "._ride.wav", "../loose.wav"):
        (gravel / name).write_text("not sound")
    (gravel / "circle").symlink_to(folder)
    (gravel / "dangling.wav").symlink_to(folder / "gone")
    (folder / "bare").mkdir()
    corpus = build_corpus(folder)
    assert corpus.surfaces == ("frame", "gravel", "road")
    assert len(units_in(corpus)["gravel"]["air"]) == 20 + 10 + 20
    for words in (
        *("silent.wav is silent", "offset.wav is silent", "short.wav is shorter than one unit"),
        *("empty.wav", "holes.wav has 1 ", "cut.wav is damaged", ".DS_Store", "notes.txt"),
        *("fake.wav", "._ride.wav", "loose.wav", "circle", "dangling.wav", "surface bare"),
        "frame has no air recording",
    ):
        assert any(words in message for message in corpus.messages), words


def test_a_surface_is_spelt_as_a_game_sends_it_however_the_disk_stores_its_accents(tmp_path):
    write(tmp_path / "pave\u0301" / "ride.wav", noise(0.2))
    assert build_corpus(tmp_path).surfaces == ("pav\u00e9",)


def test_a_folder_that_is_no_corpus_is_explained(folder):
    for path, words in (
        (folder / "missing", "not a folder"),
        (folder / "gravel", "subfolder with audio files"),
        (folder / "road", "names a stream where a surface belongs"),
    ):
        with pytest.raises(TreadleError, match=words):
            build_corpus(path)
    with pytest.raises(TreadleError, match="unit length"):
        build_corpus(folder, unit_ms=0)
    assert "names a recording" in refusal("corpus", "build", folder, "-o", folder / "ride.wav")


def test_the_file_holds_everything(folder, saved):
    built, loaded = build_corpus(folder), Corpus.load(saved)
    assert (loaded.surfaces, loaded.unit_ms) == (built.surfaces, 50)
    assert loaded.messages == built.messages
    for surface, streams in units_in(built).items():
        for stream, units in streams.items():
            again = units_in(loaded)[surface][stream]
            assert np.array_equal(again.sound(), units.sound())
            assert np.array_equal(again.descriptors, units.descriptors)
            assert again.derived == units.derived


def test_a_damaged_file_is_refused(saved):
    whole = saved.read_bytes()
    for contents in (b"", b"notes", whole[:-100], whole[:5000] + b"flip" + whole[5004:]):
        saved.write_bytes(contents)
        with pytest.raises(TreadleError, match=r"roads\.corpus is damaged"):
            Corpus.load(saved)
    with pytest.raises(TreadleError, match="treadle corpus build"):
        Corpus.load(saved.parent)
    with pytest.raises(TreadleError, match=r"comes from Corpus\.load"):
        Corpus()


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("header", json.dumps({"format": "treadle corpus", "version": 2}), "upgrade Treadle"),
        ("0_air_gains", np.ones(3, np.float32), "damaged"),
        ("0_air_gains", np.array([{}] * 20, object), "damaged"),
        ("1_contact_samples", np.ones((10, 100, 1), np.int16), "damaged"),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(saved, key, value, words):
    with np.load(saved) as archive:
        arrays = dict(archive)
    arrays[key] = np.frombuffer(value.encode(), np.uint8) if key == "header" else value
    with saved.open("wb") as file:
        np.savez(file, **arrays)
    with pytest.raises(TreadleError, match=words):
        Corpus.load(saved)


@pytest.mark.slow(after=1)
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_build_leaves_the_old_corpus_whole(folder, saved, stop):
    old = saved.read_bytes()
    write(folder / "gravel/long.wav", noise(30))
    for index in range(200):
        (folder / f"gravel/{index}.wav").symlink_to(folder / "gravel/long.wav")
    with subprocess.Popen([*TREADLE, "corpus", "build", folder, "-o", saved]) as build:
        while build.poll() is None and not list(saved.parent.glob("*partial*")):
            time.sleep(0.01)
        time.sleep(0.1)
        build.send_signal(stop)
    assert build.returncode in (130, -signal.SIGKILL)
    assert saved.read_bytes() == old
    assert stop == signal.SIGKILL or not list(saved.parent.glob("*partial*"))


def test_a_microphone_of_reversed_polarity_does_not_thin_the_vibration():
    rumble = noise(1, 0.1)
    corpus = corpus_from_sounds({"road": rumble}, {"road": np.c_[rumble, -0.7 * rumble]})
    assert units_in(corpus)["road"]["contact"].sound().std() == pytest.approx(0.1, rel=0.05)
