"""Computes the stiffness and mass matrices of the 20-node hexahedral finite element, for a grid
cell that may be only partly filled with material.

The element represents every quadratic displacement field, so it bends without the shear locking of
the 8-node element, whichever way a thin wall runs through it.
"""

import itertools

import numpy as np

from treadle.studio.objects.mesh.arrays import Indices, Reals
from treadle.studio.objects.mesh.reference_cell import (
    FULL_WEIGHTS,
    NODE_COUNT,
    NODES,
    QUADRATURE_POINTS,
)

# The exponents of x, y and z in the monomials that the shape functions are made of.
_POWERS = np.array([each for each in itertools.product(range(3), repeat=3) if each.count(2) <= 1])
DOFS = 3 * NODE_COUNT

# The empty part of a cell keeps this fraction of the stiffness, so that no node is left loose.
VOID_STIFFNESS, VOID_MASS = 1e-8, 1e-10


def _monomials(points: Reals, powers: Indices = _POWERS) -> Reals:
    """Returns the value of each monomial in x, y and z at each point."""
    return np.asarray((points[:, None] ** powers).prod(axis=2))


_COEFFICIENTS = np.linalg.inv(_monomials(NODES / 2))


def shape_functions(points: Reals) -> Reals:
    """Returns the value of each node's shape function at each point, with the shape
    (points, nodes).
    """
    return _monomials(points) @ _COEFFICIENTS


def stiffness_matrices(weights: Reals, spacing: Reals, poisson: float) -> Reals:
    """Returns each element's stiffness matrix, for a Young's modulus of 1.

    `weights` are the quadrature weights that integrate over the filled part of each cell.
    """
    lowered = [np.maximum(_POWERS - axis, 0) for axis in np.eye(3, dtype=int)]
    slopes = np.stack(
        [
            _monomials(QUADRATURE_POINTS, lowered[i]) * _POWERS[:, i] @ _COEFFICIENTS
            for i in range(3)
        ],
        axis=2,
    )
    slopes /= spacing
    shear = 1 / (2 + 2 * poisson)
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    products = np.einsum("pai,pbj->paibj", slopes, slopes)
    densities = lame * products + shear * products.transpose(0, 1, 4, 3, 2)
    densities += shear * np.einsum("pakbk,ij->paibj", products, np.eye(3))
    return _integrals(weights + VOID_STIFFNESS * FULL_WEIGHTS, spacing, densities, DOFS)


def mass_matrices(weights: Reals, spacing: Reals) -> Reals:
    """Returns each element's mass matrix, for a density of 1.

    Each matrix has the shape (nodes, nodes), since it is the same for x, y and z.
    """
    values = shape_functions(QUADRATURE_POINTS)
    densities = values[:, :, None] * values[:, None]
    return _integrals(weights + VOID_MASS * FULL_WEIGHTS, spacing, densities, NODE_COUNT)


def _integrals(weights: Reals, spacing: Reals, densities: Reals, size: int) -> Reals:
    """Integrates matrices, given at the quadrature points, over the material of each cell."""
    flat = weights * spacing.prod() @ densities.reshape(len(QUADRATURE_POINTS), -1)
    return np.asarray(flat.reshape(-1, size, size))
