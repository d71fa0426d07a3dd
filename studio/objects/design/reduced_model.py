"""Approximates an object's modes for small changes of its stiffness, with a reduced-order model.

Evaluating the model costs a few percent of a finite element re-analysis.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from treadle.studio.objects.design.field import stiffness_of, stiffness_slope
from treadle.studio.objects.design.objective import Objective, half_square
from treadle.studio.objects.fem.eigen import Basis, Reanalysis, rayleigh_ritz
from treadle.studio.objects.fem.structure import RIGID_MODES
from treadle.studio.objects.mesh.arrays import Reals

# The modes above the basis also shift a gain. The static deflection under each point, and the
# next terms of its expansion in frequency, stand for them.
STATIC_TERMS = 2


@dataclass(frozen=True, eq=False)
class Problem:
    """A Problem holds the fixed inputs of a stiffness optimisation: the eigensolver, the basis of
    smooth stiffness fields, and the load vectors.

    `loads` has a column for each target, which is a unit force at that target's point.
    """

    reanalysis: Reanalysis
    fields: Reals
    loads: Reals

    def field(self, variables: Reals) -> Reals:
        """Returns each element's log stiffness: the sum of the basis fields, weighted by the
        leading entries of `variables`.
        """
        return self.fields @ variables[: self.fields.shape[1]]


class ReducedModel:
    """A ReducedModel is a reduced-order model that predicts an object's modes, and the objective,
    after a small step from the optimisation's `variables`.

    It holds the stiffness matrix K projected onto the mode shapes at `variables`, to first order in
    the step.

    The small eigenproblem is solved anew for each step, so modes cross and mix as in the full
    model. That mixing is what makes the objective non-smooth.
    """

    def __init__(self, problem: Problem, variables: Reals, basis: Basis) -> None:
        self.variables, self._count = variables, problem.reanalysis.count
        structure, field = problem.reanalysis.structure, problem.field(variables)
        stiffness = stiffness_of(field)
        shapes, momenta = _with_deflections(problem, stiffness, basis)
        element_weights = np.vstack([stiffness, stiffness_slope(field) * problem.fields.T])
        matrices = np.tensordot(element_weights.astype(np.float32), structure.energies(shapes), 1)
        shift = structure.shift(stiffness)
        self._eigenvalues, vectors = rayleigh_ritz(matrices[0], shapes.T @ momenta, shift)
        self._gains = problem.loads.T @ shapes @ vectors
        vectors = vectors.astype(np.float32)
        # Its own modes, so that whoever reads them gets the very value that it found.
        rigid, kept = slice(RIGID_MODES), slice(len(basis.eigenvalues) - RIGID_MODES)
        self.basis = Basis(
            np.concatenate([basis.eigenvalues[rigid], self._eigenvalues[kept]]),
            np.hstack([basis.shapes[:, rigid], shapes @ vectors[:, kept]]),
        )
        self._slopes = vectors.T @ matrices[1:] @ vectors

    def _modes_after(self, step: Reals) -> tuple[Reals, Reals]:
        """Returns the eigenvalues after a step, and the eigenvectors in the model's basis."""
        change = np.tensordot(step[: len(self._slopes)].astype(np.float32), self._slopes, 1)
        eigenvalues, vectors = eigh(np.diag(self._eigenvalues) + change, driver="evd")
        return np.maximum(eigenvalues, self._eigenvalues / 100), vectors

    def _residuals(self, objective: Objective, step: Reals, modes: tuple[Reals, Reals]) -> Reals:
        eigenvalues, vectors = (each[..., : self._count] for each in modes)
        return objective.residuals(self.variables + step, eigenvalues, self._gains @ vectors)

    def _residual_slopes(
        self, objective: Objective, step: Reals, modes: tuple[Reals, Reals]
    ) -> Reals:
        """Returns the Jacobian of the residuals after a step.

        It follows from dλ = u'dK u and du = -(K - λM)⁺ dK u.
        """
        count, (eigenvalues, vectors) = self._count, modes
        gains, gaps = self._gains @ vectors, eigenvalues[:count] - eigenvalues[:, None]
        inverse_gaps = gaps / (gaps**2 + (1e-6 * eigenvalues[:count]) ** 2)
        # What dK u is multiplied by: u for λ, and for a gain the response to its force at λ.
        duals = np.concatenate(
            [vectors[None, :, :count], vectors @ (gains[..., None] * inverse_gaps)]
        )
        size = len(vectors)
        pushes = vectors[:, :count].T.astype(np.float32) @ self._slopes.reshape(-1, size).T
        slopes = pushes.reshape(count, -1, size) @ np.ascontiguousarray(duals.T, np.float32)
        slopes = slopes.transpose(2, 0, 1)
        return objective.slopes(
            self.variables + step, eigenvalues[:count], gains[:, :count], slopes[0], slopes[1:]
        )

    def value(self, objective: Objective, step: Reals | None = None) -> float:
        """Returns the objective at the model's variables, or its prediction after `step`."""
        step = np.zeros_like(self.variables) if step is None else step
        return half_square(self._residuals(objective, step, self._modes_after(step)))

    def gradient(self, objective: Objective) -> Reals:
        """Returns the gradient of the objective at the model's variables."""
        step = np.zeros_like(self.variables)
        modes = self._modes_after(step)
        return self._residuals(objective, step, modes) @ self._residual_slopes(
            objective, step, modes
        )

    def descend(
        self, objective: Objective, step: Reals, step_penalty: float, tries: int
    ) -> tuple[Reals, float]:
        """Improves a step by Levenberg-Marquardt, and returns it with its cost.

        The cost is the objective plus `step_penalty` times half the step's squared length.
        """

        def evaluated(step: Reals) -> tuple[float, Reals, tuple[Reals, Reals]]:
            """Returns the cost of a step, and the residuals and modes after it."""
            modes = self._modes_after(step)
            residuals = self._residuals(objective, step, modes)
            return half_square(residuals) + step_penalty * half_square(step), residuals, modes

        value, residuals, modes = evaluated(step)
        damping, moved = value, True
        for _ in range(tries):
            if moved:
                slopes = self._residual_slopes(objective, step, modes)
                curvature, gradient = slopes.T @ slopes, residuals @ slopes + step_penalty * step
            stiffened = curvature + (step_penalty + damping) * np.eye(len(step))
            trial = step - np.linalg.solve(stiffened, gradient)
            outcome = evaluated(trial)
            if moved := outcome[0] < value:
                step, (value, residuals, modes) = trial, outcome
            damping *= 0.4 if moved else 5
        return step, value


def _with_deflections(problem: Problem, stiffness: Reals, basis: Basis) -> tuple[Reals, Reals]:
    """Returns a reduction basis, and the mass matrix times that basis.

    Its columns are the elastic mode shapes, followed by static correction vectors (deflections
    under the problem's loads) that account for the omitted higher modes.
    """
    structure, factor = problem.reanalysis.structure, problem.reanalysis.factor_near(stiffness)
    shapes = basis.shapes.astype(np.float32)
    momenta, loads = structure.momenta(shapes), problem.loads
    for _ in range(STATIC_TERMS):
        more = factor.solve(loads - momenta @ (shapes.T @ loads))
        more -= shapes @ (momenta.T @ more)
        loads = structure.momenta(more)
        mass = more.T @ loads
        vectors = rayleigh_ritz(mass, mass, 1)[1].astype(np.float32)  # makes them orthonormal
        loads = loads @ vectors
        shapes, momenta = np.hstack([shapes, more @ vectors]), np.hstack([momenta, loads])
    return np.ascontiguousarray(shapes[:, RIGID_MODES:]), momenta[:, RIGID_MODES:]
