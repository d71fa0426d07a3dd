"""Tests training, storing and loading a generator of HRTFs."""

import numpy as np
import pytest
import torch

from tests.support.made_up_heads import made_up_head, radius_m
from treadle import TreadleError
from treadle.studio.personal_hrtf.cues import cues_of, spectral_distance_db
from treadle.studio.personal_hrtf.generator import FORMAT, SPREAD_DB, Generator
from treadle.studio.personal_hrtf.grid import direction_codes
from treadle.studio.personal_hrtf.heads import Heads
from treadle.studio.personal_hrtf.training import Trainer
from treadle.studio.shared.training import Interrupted, Schedule


@pytest.fixture(scope="module")
def heads():
    """Returns five made-up heads."""
    return Heads.of([made_up_head(person) for person in range(5)])


@pytest.fixture(scope="module")
def trained(heads):
    """Returns a trainer after a short run on the heads, and the generator that it made."""
    trainer = Trainer(heads, Schedule(steps=120))
    return trainer, trainer.run()


def test_it_learns_each_head_and_its_mirror_image(heads, trained):
    _, generator = trained
    mean = heads.cues.mean(axis=0)
    spread_db = np.mean([spectral_distance_db(own, mean) for own in heads.cues])
    assert heads.error_db(generator) < 0.4 * spread_db
    grid = heads.directions_deg
    mirrored = cues_of(made_up_head(2), grid * [-1, 1])[:, ::-1]
    assert spectral_distance_db(generator.cues(np.eye(10)[7]), mirrored) < 0.4 * spread_db
    widths = [np.abs(generator.cues(alone)[..., 0]).mean() for alone in np.eye(10)[:5]]
    assert np.corrcoef(widths, [radius_m(person) for person in range(5)])[0, 1] > 0.95


def test_the_stored_numpy_decoder_matches_pytorch(heads, trained, tmp_path):
    trainer, generator = trained
    generator.save(tmp_path / "made.model")
    loaded = Generator.load(tmp_path / "made.model")
    assert (loaded.credit, loaded.fingerprint) == ("Made up.", generator.fingerprint)
    blend = np.random.default_rng(0).normal(0.1, 0.3, 10)
    weights, codes = torch.tensor(blend).float(), direction_codes(heads.directions_deg)
    with torch.no_grad():
        decoded = trainer.decoder(trainer.latents() @ weights, torch.tensor(codes), weights)
    wanted = heads.left_ears().mean(axis=0) + SPREAD_DB * decoded.numpy()
    assert np.abs(loaded.cues(blend)[:, 0] - wanted).max() < 0.02


def test_an_interrupted_run_ends_as_an_unbroken_one(heads, tmp_path):
    common = {"steps": 8, "checkpoint": tmp_path / "checkpoint"}
    first = Schedule(**common, progress=lambda fraction, _: fraction > 0.4 and first.stop.set())
    with pytest.raises(Interrupted, match="after 4 steps"):
        Trainer(heads, first).run()
    with pytest.raises(TreadleError, match="Give the same folder"):
        Trainer(Heads(heads.directions_deg, heads.cues + 1), Schedule(**common, resume=True)).run()
    resumed = Trainer(heads, Schedule(**common, resume=True)).run()
    assert resumed.fingerprint == Trainer(heads, Schedule(steps=8)).run().fingerprint


def test_a_damaged_generator_is_refused(trained, tmp_path):
    path = tmp_path / "made.model"
    trained[1].save(path)
    with FORMAT.reading(path) as (header, stored):
        arrays = {name: stored[name] for name in stored if name != "header"}
    for name, array in [
        ("mean", np.nan * arrays["mean"]),
        ("latents", arrays["latents"][:5]),
        ("exit.gains", arrays["exit.gains"][:, :9]),
        ("directions_deg", arrays["directions_deg"][:, 0]),
    ]:
        FORMAT.save(path, header, arrays | {name: array})
        with pytest.raises(TreadleError, match=r"made.model is damaged.*treadle hrtf train"):
            Generator.load(path)
