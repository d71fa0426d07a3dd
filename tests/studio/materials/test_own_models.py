"""Tests training on made-up hits and photos, as `treadle material train` does it."""

import shutil
import signal
import sys

import numpy as np
import pytest
import soundfile
import torch

from benchmarks.shared.signals import centroid_hz
from tests.support.materials import grain, material, material_report, stripes
from treadle import TreadleError
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.material_hits.generator import HitGenerator
from treadle.plugins.material_hits.photo import read_photo
from treadle.plugins.material_hits.recogniser import BUILT_IN, Recogniser
from treadle.studio.materials.hits import training as hit_training
from treadle.studio.materials.hits.examples import HitExamples
from treadle.studio.materials.hits.modelled import FAMILIES, modelled_hit
from treadle.studio.materials.hits.recordings import SOURCE_RATE_HZ, cut_into_hits
from treadle.studio.materials.hits.training import HitGan
from treadle.studio.materials.photos import training as photo_training
from treadle.studio.materials.photos.training import fit_classifier
from treadle.studio.shared.training import load_checkpoint

TIME_S = np.arange(SOURCE_RATE_HZ // 2) / SOURCE_RATE_HZ


def ring(hz):
    """Returns half a second of a decaying sine at this frequency."""
    return 0.5 * np.sin(2 * np.pi * hz * TIME_S) * np.exp(-30 * TIME_S)


def test_a_recording_is_cut_at_each_attack():
    recording = np.concatenate(
        [0 * TIME_S, ring(900), 0.5 * ring(70), 0.01 * ring(900), ring(3000)]
    )
    recording += 0.1 + np.random.default_rng(0).normal(0, 1e-3, len(recording))
    found = cut_into_hits(recording)
    assert [centroid_hz(hit, SOURCE_RATE_HZ) for hit in found] == pytest.approx(
        [900, 70, 3000], rel=0.15
    )
    assert all(np.abs(hit[: SOURCE_RATE_HZ // 200]).max() > 0.5 for hit in found)


def test_soft_hits_are_kept_and_bounces_are_not():
    bouncing = ring(900) + 0.1 * np.pad(ring(900), (len(TIME_S) // 2, 0))[: len(TIME_S)]
    found = cut_into_hits(np.concatenate([bouncing, 0 * TIME_S, 0.1 * ring(3000)]))
    pitches_hz = [centroid_hz(hit, SOURCE_RATE_HZ) for hit in found]
    assert pitches_hz == pytest.approx([900, 3000], rel=0.15)


def test_modelled_metal_and_glass_ring_and_the_rest_do_not():
    random = np.random.default_rng(0)
    for name in FAMILIES:
        hit = modelled_hit(name, random)
        late_db = 10 * np.log10(np.sum(hit[2400:] ** 2) / np.sum(hit**2))
        assert (late_db > -25) == (name in ("glass", "metal")), name


@pytest.mark.slow
def test_the_gan_learns_resumes_and_exports_what_pytorch_computes(tmp_path, capsys):
    folder, out = tmp_path / "own", tmp_path / "own.model"
    for name, hz in (("drum", 200), ("key", 4000)):
        (folder / name).mkdir(parents=True)
        recording = np.concatenate([ring(hz), ring(1.2 * hz)])
        soundfile.write(folder / name / "take.wav", recording, SOURCE_RATE_HZ)
    soundfile.write(folder / "key" / "silent.wav", 0 * TIME_S, SOURCE_RATE_HZ)

    def pitches_after(steps, *options):
        report = material_report(
            capsys, "train", "hits", folder, "-o", out, "--steps", steps, *options
        )
        assert report == {"out": str(out), "materials": ["drum", "key"], "steps": steps}
        generator = HitGenerator(out)
        return [
            np.median([centroid_hz(generator.hit(fractions, seed), 16_000) for seed in range(5)])
            for fractions in np.eye(2, dtype=np.float32)
        ]

    drum_hz, key_hz = pitches_after(1)
    assert 0.5 < key_hz / drum_hz < 2  # eight seeds gave 0.9 to 1.2 here, and 20 to 27 below
    with pytest.raises(TreadleError, match="add --resume, or delete it"):
        pitches_after(30)
    drum_hz, key_hz = pitches_after(30, "--resume")
    assert key_hz > 3 * drum_hz

    gan = HitGan(HitExamples({"drum": [], "key": []}, 0, 0), 0)
    load_checkpoint(tmp_path / "own.model.checkpoint", gan.parts(), "hits", ("drum", "key"))
    inputs = gan.inputs(torch.tensor([[0.3, 0.7]]))
    network = LearnedModel.load(out, "hits").network("generator")
    levels = network(**{name: value.numpy() for name, value in inputs.items()})[0]
    np.testing.assert_allclose(levels, gan.average(**inputs)[0], atol=0.05)


def test_the_ridge_and_its_held_out_answers_are_those_of_refitting(monkeypatch):
    monkeypatch.setattr(photo_training, "RIDGES", [0.3])
    random, classes = np.random.default_rng(0), np.arange(30) % 3
    features = random.normal(size=(30, 50)) + 0.3 * random.normal(size=(3, 50))[classes]
    ridge = 0.3 * np.sum((features - features.mean(0)) ** 2) / 30
    design, expected = np.c_[features, np.ones(30)], []
    for kept in ~np.eye(30, dtype=bool):
        normal = design[kept].T @ design[kept] + np.diag([ridge] * 50 + [0])
        weights = np.linalg.solve(normal, design[kept].T @ np.eye(3)[classes[kept]])
        expected.append(np.argmax(design[~kept] @ weights))
    assert 0.4 < np.mean(expected == classes) < 1
    assert fit_classifier(features, classes, np.ones(30)).held_out.tolist() == expected


@pytest.fixture
def photos(tmp_path):
    """Returns a folder of made-up photos of two materials, with one more of each beside it."""
    for name, draw in (("cork", grain), ("wicker", stripes)):
        (tmp_path / "own" / name).mkdir(parents=True)
        for seed in range(3):
            draw(seed).save(tmp_path / "own" / name / f"{seed}.png")
        draw(9).save(tmp_path / f"{name}.png")
    return tmp_path / "own"


def named(model, folder):
    """Returns the materials that the model sees in the folder's cork.png and wicker.png."""
    recogniser = Recogniser(model)
    paths = [folder / "cork.png", folder / "wicker.png"]
    return [recogniser.guess(read_photo(path)).whole.material for path in paths]


def test_fresh_photos_are_learned_on_the_backbone_that_ships(photos, tmp_path, capsys, caplog):
    out = tmp_path / "own.model"
    shutil.copy(photos / "cork" / "0.png", photos / "cork" / "again.png")
    report = material_report(capsys, "train", "photos", photos, "-o", out, "--fresh")
    assert (report["materials"], report["held_out_accuracy"]) == (["cork", "wicker"], 1)
    assert report["photos"] == 6
    assert set(report) == {"out", "materials", "photos", "held_out_accuracy"}
    assert "again.png is a copy of" in caplog.text
    assert named(out, tmp_path) == ["cork", "wicker"]
    # The export was checked against PyTorch as it was made.
    pixels = np.random.default_rng(0).random((1, 3, 64, 64), np.float32)
    made, shipped = (
        LearnedModel.load(path, "photos").network("backbone") for path in (out, BUILT_IN)
    )
    np.testing.assert_allclose(made(pixels=pixels)[0], shipped(pixels=pixels)[0], atol=0.02)


def test_adapting_survives_ctrl_c_and_forgets_nothing(photos, tmp_path, monkeypatch):
    out, read = tmp_path / "own.model", []

    def reading(path):
        read.append(path)
        if len(read) == 4:
            signal.raise_signal(signal.SIGINT)
        return read_photo(path)

    monkeypatch.setattr(photo_training, "read_photo", reading)
    out.write_text("earlier")
    assert material("train", "photos", photos, "-o", out) == 130
    assert out.read_text() == "earlier"
    material("train", "photos", photos, "-o", out, "--resume")
    assert len(read) == 6
    assert named(out, tmp_path) == ["cork", "wicker"]
    model = LearnedModel.load(out, "photos")
    scores = model.arrays["features"] @ model.arrays["weights"] + model.arrays["offsets"]
    assert len(model.labels) == 8
    assert np.mean(scores.argmax(1) == model.arrays["classes"]) > 0.95


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_ends_the_reading_of_recordings(presses, tmp_path, monkeypatch):
    (tmp_path / "own" / "oak").mkdir(parents=True)
    for name in "ab":
        (tmp_path / "own" / "oak" / f"{name}.wav").touch()
    finished = []

    def reading(path):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
        finished.append(path.name)
        return []

    monkeypatch.setattr(hit_training, "read_hits", reading)
    with pytest.raises(SystemExit, match="130"):
        sys.exit(material("train", "hits", tmp_path / "own", "-o", tmp_path / "own.model"))
    assert finished == (["a.wav"] if presses == 1 else [])
    assert not list(tmp_path.glob("own.*"))


def test_training_refuses_before_the_work(photos, tmp_path):
    out = tmp_path / "own.model"
    for arguments, message in [
        (["hits", photos, "-o", out], "cork holds nothing to learn from"),
        (["hits", tmp_path / "none", "-o", out], "is not a folder"),
        (["hits", photos, "-o", out, "--resume"], "to go on from"),
        (["hits", photos, "-o", out, "--steps", 0], "out of range"),
        (["photos", photos, "-o", tmp_path / "cork.png"], "ends in .model"),
        (["photos", photos, "-o", tmp_path / "none" / "a.model"], "does not exist"),
    ]:
        with pytest.raises(TreadleError, match=message):
            material("train", *arguments)
    assert not list(tmp_path.glob("own.*"))


@pytest.mark.parametrize("module", ["torch", "onnx", "onnxruntime"])
def test_any_missing_part_of_the_extra_is_named_first(module, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    for command in (["hits"], ["transfer"], ["photos", "--fresh"]):
        with pytest.raises(TreadleError, match=rf"needs {module}: pip install 'treadle\[train]'"):
            material("train", *command, tmp_path, "-o", tmp_path / "own.model")
    assert not list(tmp_path.iterdir())
