"""Tests the Cholesky factors and the eigensolvers against dense linear algebra."""

import numpy as np
import pytest
from scipy.linalg import eigh

from benchmarks.shared.objects.reduction import Coarsening, stiffness_matrix, synthesised
from tests.support.meshes import block, model_of, wedge
from treadle.studio.objects.fem.eigen import Reanalysis, exact_modes, with_spares
from treadle.studio.objects.mesh.arrays import one_thread

COUNT = 12


@pytest.fixture(scope="module")
def structure(tmp_path_factory):
    """Returns the finite elements of a coarse wedge."""
    return model_of(wedge(), tmp_path_factory.mktemp("wedge"), resolution=8).structure


@pytest.fixture(scope="module")
def uniform(structure):
    """Returns a uniform stiffness, and the structure's exact modes at it."""
    stiffness = np.ones(len(structure.cells))
    return stiffness, exact_modes(structure, stiffness, with_spares(COUNT))


def patchy(structure, contrast):
    """Returns a stiffness that is 1 at one end, and up to `contrast` times that elsewhere."""
    x, y, _ = structure.cells.T
    return contrast ** ((x > 3) * (0.75 + 0.25 * np.cos(y)))


def errors(basis, exact):
    """Returns the relative error of each frequency of `basis` against `exact`."""
    return np.sqrt(basis.elastic(COUNT).eigenvalues / exact.elastic(COUNT).eigenvalues) - 1


@one_thread
def test_factors_and_exact_modes_agree_with_dense_algebra(structure):
    stiffness = patchy(structure, 10)
    mass = np.kron(structure.node_masses.toarray(), np.eye(3))
    shifted = stiffness_matrix(structure, stiffness).toarray() + structure.shift(stiffness) * mass
    loads = mass @ np.random.default_rng(0).standard_normal((len(mass), 3))
    assert shifted @ structure.factor(stiffness).solve(loads) == pytest.approx(loads, abs=1e-10)
    dense = 1 / eigh(mass, shifted, eigvals_only=True)[: -COUNT - 7 : -1] - structure.shift(
        stiffness
    )
    found = exact_modes(structure, stiffness, COUNT).eigenvalues
    assert found == pytest.approx(dense, rel=1e-6, abs=1e-8)
    assert abs(found[:6]).max() < 1e-6 * found[6]


@pytest.mark.parametrize(("sides_m", "resolution"), [((0.2, 0.2, 0.002), 4), ((0.2, 0.2, 0.2), 2)])
@one_thread
def test_none_of_a_few_coinciding_modes_is_missed(tmp_path, sides_m, resolution):
    """Checks that the solver finds all the modes of symmetric blocks, where several coincide.

    With a rigid mode missed, the lowest true one would be dropped in its place.
    """
    structure = model_of(block(sides_m), tmp_path, resolution=resolution).structure
    stiffness = np.ones(len(structure.cells))
    mass, shift = np.kron(structure.node_masses.toarray(), np.eye(3)), structure.shift(stiffness)
    shifted = stiffness_matrix(structure, stiffness).toarray() + shift * mass
    dense = 1 / eigh(mass, shifted, eigvals_only=True)[::-1] - shift
    for count in range(1, 9):
        found = exact_modes(structure, stiffness, count)
        assert found.eigenvalues == pytest.approx(dense[: 6 + count], rel=1e-5, abs=1e-8)
        assert found.shapes.T @ mass @ found.shapes == pytest.approx(np.eye(6 + count), abs=1e-6)


@pytest.mark.parametrize("contrast", [1, 1.5, 4, 100, 1e-3])
@one_thread
def test_reanalysis_follows_a_change_of_stiffness(structure, uniform, contrast):
    stiffness = patchy(structure, contrast)
    found = Reanalysis(structure, uniform[0], COUNT).solve(stiffness, uniform[1].shapes)
    assert abs(errors(found, exact_modes(structure, stiffness, COUNT))).max() < 0.01


@one_thread
def test_the_benchmarks_rivals_are_upper_bounds_that_correction_makes_good(structure, uniform):
    stiffness, coarsening = patchy(structure, 4), Coarsening(structure)
    exact, carried = exact_modes(structure, stiffness, COUNT), with_spares(COUNT)
    for guess, worst in (
        (synthesised(structure, stiffness, carried, 8 * uniform[1].eigenvalues[-1]), 0.02),
        (coarsening.refined(exact_modes(*coarsening.coarse(stiffness), carried)), 0.6),
    ):
        assert -1e-6 < errors(guess, exact).min() < errors(guess, exact).max() < worst
        corrected = Reanalysis(structure, uniform[0], COUNT).solve(stiffness, guess.shapes)
        assert abs(errors(corrected, exact)).max() < 0.01
