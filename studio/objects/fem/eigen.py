"""Solves the eigenproblem for a structure's vibration modes: exactly by Lanczos iteration, or
approximately and quickly by updating an earlier solution.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, eigsh

from treadle.studio.objects.fem.cholesky import Factor
from treadle.studio.objects.fem.structure import RIGID_MODES, Structure
from treadle.studio.objects.mesh.arrays import Reals

# Past this spread in the change of stiffness, new factors cost less than the steps that they save.
STALE_CONTRAST = 6.0
MAX_STEPS = 20
# The tolerance of the search for a missed mode, and the fraction by which one must lie below the
# highest that was found.
ROUGH_TOLERANCE, SAME_EIGENVALUE = 1e-4, 1e-4


@dataclass(frozen=True, eq=False)
class Basis:
    """A Basis holds a structure's eigenvalues and mode shapes, in ascending order of eigenvalue.

    The shapes are mass-normalised and diagonalise the stiffness matrix. The first six are the
    rigid-body modes.
    """

    eigenvalues: Reals
    shapes: Reals

    def elastic(self, count: int) -> "Basis":
        """Returns the lowest `count` modes that are not rigid."""
        chosen = slice(RIGID_MODES, RIGID_MODES + count)
        return Basis(self.eigenvalues[chosen], self.shapes[:, chosen])


def with_spares(count: int) -> int:
    """Returns `count` plus a margin of extra modes to compute, since higher modes may move down
    into the lowest `count` as the stiffness changes.
    """
    return count + 12 + count // 2


def exact_modes(
    structure: Structure,
    stiffness: Reals,
    count: int,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Basis:
    """Returns the six rigid-body modes and the lowest `count` elastic modes, by shift-and-invert
    Lanczos in double precision.

    Lanczos finds the further copies of a repeated eigenvalue, such as that of the rigid-body modes,
    only through rounding errors, and may miss some. So it is restarted from a new vector, with the
    known modes deflated, until it finds no lower mode.
    """
    lanczos = _Lanczos(structure, stiffness, lambda solves: progress(solves / (3 * count + 80)))
    found = lanczos.lowest(RIGID_MODES + count, np.zeros((structure.dofs, 0)))
    while True:
        # An estimate is never too low.
        below = (1 - SAME_EIGENVALUE) * found.eigenvalues[-1]
        if lanczos.lowest(1, found.shapes, ROUGH_TOLERANCE).eigenvalues[0] >= below:
            return found
        missed = lanczos.lowest(1, found.shapes)
        found = _in_order(
            np.r_[found.eigenvalues[:-1], missed.eigenvalues],
            np.hstack([found.shapes[:, :-1], missed.shapes]),
        )


def _in_order(eigenvalues: Reals, shapes: Reals) -> Basis:
    """Returns the modes as a Basis, sorted by eigenvalue."""
    order = np.argsort(eigenvalues)
    return Basis(eigenvalues[order], shapes[:, order])


class _Lanczos:
    """A _Lanczos finds a structure's lowest modes by shift-and-invert, from one factorisation."""

    def __init__(
        self, structure: Structure, stiffness: Reals, on_solve: Callable[[int], None]
    ) -> None:
        self._structure, self._on_solve, self._solves = structure, on_solve, 0
        self._factor, self._shift = structure.factor(stiffness), structure.shift(stiffness)
        self._random = np.random.default_rng(0)

    def lowest(self, count: int, known: Reals, tolerance: float = 1e-9) -> Basis:
        """Returns the lowest `count` modes that are orthogonal to the `known` shapes."""
        size = self._structure.dofs

        def solve(loads: Reals) -> Reals:
            self._solves += 1
            self._on_solve(self._solves)
            shape = self._factor.solve(loads)
            return np.asarray(shape - known @ (self._momenta(shape) @ known))

        inverse = LinearOperator((size, size), solve, dtype=float)
        eigenvalues, shapes = eigsh(
            inverse,  # only its size is read
            count,
            LinearOperator((size, size), self._momenta, dtype=float),
            sigma=-self._shift,
            OPinv=inverse,
            v0=solve(self._momenta(self._random.standard_normal(size))),
            tol=tolerance,
        )
        return _in_order(eigenvalues, shapes)

    def _momenta(self, shape: Reals) -> Reals:
        """Returns the mass matrix times a shape, in double precision."""
        return np.asarray(self._structure.node_masses @ shape.reshape(-1, 3)).ravel()


def rayleigh_ritz(stiffness: Reals, mass: Reals, shift: float) -> tuple[Reals, Reals]:
    """Solves the generalised eigenproblem of small dense stiffness and mass matrices, and returns
    the eigenvalues and eigenvectors.

    Basis directions that are linearly dependent to within rounding error are dropped. It solves for
    1/(eigenvalue + shift), so that the rounding error falls on the highest modes.
    """
    energy = stiffness.astype(float) + shift * mass
    scales = 1 / np.sqrt(np.maximum(energy.diagonal(), 1e-60))
    sizes, axes = eigh(scales[:, None] * (energy + energy.T) / 2 * scales, driver="evd")
    clear = sizes > 1e-4
    whitening = scales[:, None] * axes[:, clear] / np.sqrt(sizes[clear])
    inverses, vectors = eigh(whitening.T @ -mass @ whitening, driver="evd")
    inverses = np.maximum(-inverses, -1e-14 * inverses[0])
    return 1 / inverses - shift, whitening @ vectors / np.sqrt(inverses)


class Reanalysis:
    """A Reanalysis updates a structure's lowest `count` modes quickly as its stiffness changes.

    The previous mode shapes serve as a reduced basis for the new ones. Each iteration extends the
    basis with their residuals, preconditioned by the Cholesky factor of an earlier stiffness
    matrix, and applies Rayleigh-Ritz to the extended basis.
    """

    def __init__(self, structure: Structure, stiffness: Reals, count: int) -> None:
        self.structure, self.count = structure, count
        self._factored = stiffness
        self._factor = structure.factor(stiffness, np.float32)

    def factor_near(self, stiffness: Reals, contrast: float = STALE_CONTRAST) -> Factor:
        """Returns a Cholesky factor to use as a preconditioner at this stiffness: the cached one,
        or a new one if that is stale.

        It is stale once the elements' ratios of new to factored stiffness differ from each other by
        more than the factor `contrast`.
        """
        change = stiffness / self._factored
        if change.max() > contrast * change.min():
            self._factored, self._factor = stiffness, self.structure.factor(stiffness, np.float32)
        return self._factor

    def solve(self, stiffness: Reals, start: Reals, tolerance: float = 0.01) -> Basis:
        """Returns the modes at this stiffness, by iterating from the shapes `start`.

        It stops when a step moves no frequency by more than the fraction `tolerance`.
        """
        structure, factor = self.structure, self.factor_near(stiffness)
        shift = structure.shift(stiffness)
        shapes = np.ascontiguousarray(start, np.float32)
        forces, momenta = structure.elastic_forces(stiffness, shapes), structure.momenta(shapes)
        values, vectors = rayleigh_ritz(shapes.T @ forces, shapes.T @ momenta, shift)
        blocks = [(shapes, forces, momenta)]
        width, top = len(values), RIGID_MODES + self.count
        # The first spares are corrected too, since they may be on their way down.
        spares = np.arange(top, min(top + 4 + self.count // 8, width))
        moving = np.arange(RIGID_MODES, top)
        for _ in range(MAX_STEPS):
            shapes, forces, momenta = (_mixed(each, vectors) for each in zip(*blocks, strict=True))
            chosen = np.r_[moving, spares]
            inertia = momenta.take(chosen, axis=1) * values[chosen].astype(np.float32)
            more = factor.solve(forces.take(chosen, axis=1) - inertia)
            more -= shapes @ (momenta.T @ more)
            more_forces = structure.elastic_forces(stiffness, more)
            more_momenta = structure.momenta(more)
            blocks = [(shapes, forces, momenta), (more, more_forces, more_momenta)]
            small_stiffness = _bordered(values, forces.T @ more, more.T @ more_forces)
            small_mass = _bordered(np.ones(width), momenta.T @ more, more.T @ more_momenta)
            before = values[RIGID_MODES:top]
            values, vectors = (
                x[..., :width] for x in rayleigh_ritz(small_stiffness, small_mass, shift)
            )
            falls = (before / values[RIGID_MODES:top] - 1) / 2
            if falls.max() < tolerance:
                break
            moving = RIGID_MODES + np.flatnonzero(falls > tolerance / 2)
        return Basis(values, _mixed((shapes, more), vectors))


def _bordered(diagonal: Reals, coupling: Reals, corner: Reals) -> Reals:
    """Returns the symmetric block matrix [[diag(diagonal), coupling], [coupling.T, corner]]."""
    return np.block([[np.diag(diagonal), coupling], [coupling.T, corner]])


def _mixed(blocks: tuple[Reals, ...], vectors: Reals) -> Reals:
    """Returns `hstack(blocks) @ vectors` in single precision for one or two blocks, without
    concatenating them.
    """
    first, *others = blocks
    mixed = first @ vectors[: first.shape[1]].astype(np.float32)
    for block in others:
        mixed += block @ vectors[first.shape[1] :].astype(np.float32)
    return mixed
