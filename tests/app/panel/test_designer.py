"""Tests Designer, the panel's background thread that optimises an object's stiffness to match
target sounds."""

import threading

import numpy as np
import pytest
import soundfile

from benchmarks.shared.objects.hits import hit_of
from tests.support.live.waiting import eventually
from tests.support.meshes import model_of, wedge
from treadle import TreadleError
from treadle.panel.views import designer as module
from treadle.plugins import Modes, ObjectPlayer, SoundingObject
from treadle.plugins.sounding_object.asset import parts_of
from treadle.studio.objects.design.designing import Design
from treadle.studio.objects.fem.analysis import analyse


@pytest.fixture
def logged():
    """Returns the list that collects what the designer logs."""
    return []


@pytest.fixture
def designer(tmp_path, logged):
    """Yields a Designer for a small wedge, with a target sound assigned to one point on it."""
    slab = analyse(model_of(wedge(), tmp_path, resolution=5), 3)
    soundfile.write(
        tmp_path / "a.wav", hit_of(Modes([300, 700], 0.1, 0.3), 0.15, 16_000, 60), 16_000
    )
    made = module.Designer(ObjectPlayer(slab), tmp_path / "work.object", logged.append)
    made.assign([0.09, 0, 0.005], tmp_path / "a.wav")
    yield made
    made.close()


def test_closing_saves_the_last_step_and_leaves_a_slow_one(designer, tmp_path, monkeypatch):
    step, stuck, freed = Design.step, threading.Event(), threading.Event()

    def sticking(design):
        if len(designer.state["objectives"]) > 2:
            stuck.set()
            freed.wait(60)
        step(design)

    monkeypatch.setattr(Design, "step", sticking)
    monkeypatch.setattr(module, "END_WITHIN_S", 0.01)
    designer.run()
    assert stuck.wait(60)
    designer.close()
    assert designer.state["running"]
    saved_gpa = parts_of(SoundingObject.load(tmp_path / "work.object")).surface.young_gpa
    assert np.ptp(saved_gpa) > 0
    assert np.array_equal(saved_gpa, parts_of(designer.player.object).surface.young_gpa)
    freed.set()
    eventually(lambda: not designer.state["running"], timeout_s=60)


def test_failures_are_said_and_the_state_stays_true(designer, logged, tmp_path, monkeypatch):
    def failing(design):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setattr(Design, "step", failing)
    designer.run()
    eventually(lambda: not designer.state["running"])
    assert logged == ["The design has stopped: LinAlgError('singular')"]

    (tmp_path / "work.object").unlink()
    (tmp_path / "work.object").mkdir()
    with pytest.raises(TreadleError, match="cannot write"):
        designer.assign([-0.09, 0, 0.005], tmp_path / "a.wav")
    assert len(designer.state["targets"]) == 2
