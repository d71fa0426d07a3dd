"""Tests optimising an object's stiffness distribution so that it sounds like given clips."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.shared.objects.design import distance, loudness, tapped
from tests.support.meshes import model_of, wedge
from treadle.engine.errors import TreadleError
from treadle.plugins import Modes
from treadle.plugins.sounding_object.asset import SoundingObject, parts_of, with_parts
from treadle.studio.objects.design.designing import Design
from treadle.studio.objects.design.field import laplacian_basis, stiffness_of
from treadle.studio.objects.design.objective import Objective, half_square
from treadle.studio.objects.design.reduced_model import Problem, ReducedModel
from treadle.studio.objects.design.search import Search
from treadle.studio.objects.design.targets import Aims, Target
from treadle.studio.objects.fem.analysis import analyse
from treadle.studio.objects.fem.eigen import Reanalysis, exact_modes, with_spares
from treadle.studio.objects.mesh.arrays import one_thread

COUNT = 8
KNOCK = Modes([300, 700, 1500], [0.1, 0.08, 0.05], [1, 0.8, 0.6])
CHIME = Modes([520, 1100, 1900], [1.0, 0.8, 0.6], [0.7, 1, 0.5])
LEFT, RIGHT = (-0.09, 0.02, 0.005), (0.09, -0.04, 0.005)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Returns the finite-element model of a wedge, at a coarse resolution."""
    return model_of(wedge(), tmp_path_factory.mktemp("wedge"), resolution=9)


@pytest.fixture(scope="module")
def designed(model):
    """Returns a Design after 40 optimisation steps towards two target sounds, and its objective
    before each step and after the last."""
    design = Design.open(analyse(model, 3), COUNT)
    design.assign(LEFT, KNOCK, "knock")
    design.assign(RIGHT, CHIME, "chime")
    history = [design.objective]
    for _ in range(40):
        design.step()
        history.append(design.objective)
    design.confirm()
    return design, history


@pytest.fixture(scope="module")
def pieces(model):
    """Returns a small stiffness optimisation Problem with six basis functions, its Objective, a
    random vector of variables, and the exact modes for that vector."""
    fields, roughness = laplacian_basis(model.voxels, 6)
    variables = np.random.default_rng(0).normal(0, [0.3] * 6 + [0.03] * COUNT)
    stiffness = stiffness_of(fields @ variables[:6])
    basis = exact_modes(model.structure, stiffness, with_spares(COUNT))
    vertices = [np.linalg.norm(model.skin.vertices - x, axis=1).argmin() for x in (LEFT, RIGHT)]
    loads = model.readings[vertices].toarray().T.astype(np.float32)
    targets = [Target("knock", LEFT, KNOCK), Target("chime", RIGHT, CHIME)]
    objective = Objective(Aims.of(targets, basis.elastic(COUNT).eigenvalues), roughness)
    problem = Problem(Reanalysis(model.structure, stiffness, COUNT), fields, loads)
    return problem, objective, variables, basis


@one_thread
def test_gradients_match_finite_differences_of_exact_solves(model, pieces):
    problem, objective, variables, basis = pieces
    objectives = [objective, replace(objective, blur=1.5, keeps_apart=True)]

    def values(at):
        modes = exact_modes(model.structure, stiffness_of(problem.field(at)), COUNT).elastic(COUNT)
        gains = problem.loads.T @ modes.shapes
        return np.array(
            [half_square(x.residuals(at, modes.eigenvalues, gains)) for x in objectives]
        )

    differences = [
        (values(variables + x) - values(variables - x)) / 2e-4
        for x in 1e-4 * np.eye(len(variables))
    ]
    local = ReducedModel(problem, variables, basis)
    for each, wanted in zip(objectives, np.transpose(differences), strict=True):
        assert np.linalg.norm(local.gradient(each) - wanted) < 1e-3 * np.linalg.norm(wanted)


@one_thread
def test_evolution_goes_on_where_descent_has_stalled(pieces, monkeypatch):
    monkeypatch.setattr(Search, "_descend", lambda search: search._history.append(np.inf))
    search = Search(*pieces, seed=0)
    first = search.best.value(pieces[1])
    for _ in range(10):
        search.step()
    assert search.best.value(pieces[1]) < 0.8 * first


def test_the_objective_falls_tenfold_by_an_exact_solve(designed):
    design, history = designed
    assert design.objective < history[0] / 10
    assert design.objective == pytest.approx(history[-1], rel=0.03, abs=0.01)
    assert np.diff(history).max() < 0.002 * history[0]


def test_each_point_sounds_like_its_own_clip(designed):
    design, _ = designed
    for target, other in zip(design.targets, design.targets[::-1], strict=True):
        heard = loudness(*tapped(design.result(target)))
        own, foreign = (distance(heard, loudness(*tapped(x.modes))) for x in (target, other))
        assert own < 0.6 * foreign


def test_the_stored_stiffness_really_has_the_stored_modes(designed, model):
    thing = designed[0].sounding_object()
    stiffness = stiffness_of(parts_of(thing).studio["field"])
    scale = (
        np.median(parts_of(thing).surface.young_gpa / stiffness[model.elements])
        / model.material.young_gpa
    )
    exact = exact_modes(model.structure, scale * stiffness, COUNT).elastic(COUNT)
    assert model.frequencies_hz(exact.eigenvalues) == pytest.approx(thing.modes.frequencies_hz)


def test_a_design_resumes_from_its_file_and_takes_another_clip(designed, tmp_path):
    designed[0].sounding_object().save(tmp_path / "designed.object")
    design = Design.open(tmp_path / "designed.object")
    assert design.objective == pytest.approx(designed[0].objective, rel=1e-3)
    design.assign((0, 0.05, 0.005), Modes([900, 2300], 0.3))
    design.assign(LEFT, Modes([300, 700], 0.1), "thud")
    assert [target.name for target in design.targets] == ["chime", "target 3", "thud"]
    before = design.objective
    for _ in range(20):
        design.step()
    assert design.objective < 0.7 * before
    for target in design.targets:
        design.remove(target)
    assert np.ptp(parts_of(design.sounding_object()).surface.young_gpa) == 0
    with pytest.raises(TreadleError, match="assign a clip"):
        design.step()


def test_clips_with_a_mode_in_common_share_it():
    targets = [Target("a", LEFT, Modes([400, 900])), Target("b", RIGHT, Modes([400.2], 1, -3))]
    aims = Aims.of(targets, np.array([1.0, 2, 5, 9]))
    assert aims.frequencies_hz.tolist() == [400, 900]
    assert aims.levels[:, aims.chosen].tolist() == [[1, 1], [1, 0]]


def test_what_cannot_be_designed_is_refused(designed):
    design, _ = designed
    with pytest.raises(TreadleError, match=r"far from the object.*in metres"):
        design.assign((90, 20, 5), KNOCK)
    with pytest.raises(TreadleError, match="gain is not 0"):
        design.assign(LEFT, Modes(100, 1, 0))
    assert len(design.targets) == 2
    with pytest.raises(TreadleError, match="no shape"):
        Design.open(SoundingObject(KNOCK))
    thing = design.sounding_object()
    for name in ("nodes", "weights", "field", "radiation", "target_points_m"):
        spoilt = {**parts_of(thing).studio, name: parts_of(thing).studio[name][..., :-2]}
        with pytest.raises(TreadleError, match="damaged"):
            Design.open(with_parts(thing.modes, replace(parts_of(thing), studio=spoilt)))
