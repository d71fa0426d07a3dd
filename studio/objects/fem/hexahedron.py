"""The 20-node hexahedron, on a cell that runs from 0 to 1 and may be only partly filled.

It holds every quadratic displacement, so it bends without the shear locking of the 8-node one,
whichever way a thin wall runs through it.
"""

import itertools

import numpy as np
from numpy.polynomial import legendre, polynomial

from treadle.studio.objects.mesh.arrays import Indices, Reals

_TRIPLES = np.array(list(itertools.product(range(3), repeat=3)))
NODES: Indices = _TRIPLES[(_TRIPLES == 1).sum(axis=1) <= 1]  # in half cells
_POWERS = _TRIPLES[(_TRIPLES == 2).sum(axis=1) <= 1]
NODE_COUNT, FREEDOMS = len(NODES), 3 * len(NODES)

# Products of two shape functions are quartic along each axis, so values at five points fix them.
_ROOTS, _WEIGHTS = legendre.leggauss(5)
_ABSCISSAE = (_ROOTS + 1) / 2
_POINTS = np.array(list(itertools.product(_ABSCISSAE, repeat=3)))
_LAGRANGE = np.linalg.inv(polynomial.polyvander(_ABSCISSAE, 4))
FULL_WEIGHTS: Reals = np.einsum("i,j,k->ijk", *[_WEIGHTS / 2] * 3).ravel()
# The empty part of a cell keeps this share of the stiffness, so that no node is left loose.
VOID_STIFFNESS, VOID_MASS = 1e-8, 1e-10


def point_shares(x: Reals) -> Reals:
    """How a sample at x is shared among the five points of an axis."""
    return np.asarray(polynomial.polyvander(x, 4) @ _LAGRANGE)


def stretch_shares(starts: Reals, stops: Reals) -> Reals:
    """`point_shares`, integrated."""
    powers = polynomial.polyvander(stops, 5) - polynomial.polyvander(starts, 5)
    return np.asarray(powers @ polynomial.polyint(_LAGRANGE))


def _monomials(points: Reals, powers: Indices = _POWERS) -> Reals:
    return np.asarray((points[:, None] ** powers).prod(axis=2))


_COEFFICIENTS = np.linalg.inv(_monomials(NODES / 2))


def shape_functions(points: Reals) -> Reals:
    """Points by nodes."""
    return _monomials(points) @ _COEFFICIENTS


def stiffness_matrices(weights: Reals, spacing: Reals, poisson: float) -> Reals:
    """For a Young's modulus of 1. `weights` integrate over each cell's material."""
    lowered = [np.maximum(_POWERS - axis, 0) for axis in np.eye(3, dtype=int)]
    slopes = np.stack(
        [_monomials(_POINTS, lowered[i]) * _POWERS[:, i] @ _COEFFICIENTS for i in range(3)], axis=2
    )
    slopes /= spacing
    shear = 1 / (2 + 2 * poisson)
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    products = np.einsum("pai,pbj->paibj", slopes, slopes)
    densities = lame * products + shear * products.transpose(0, 1, 4, 3, 2)
    densities += shear * np.einsum("pakbk,ij->paibj", products, np.eye(3))
    return _integrals(weights + VOID_STIFFNESS * FULL_WEIGHTS, spacing, densities, FREEDOMS)


def mass_matrices(weights: Reals, spacing: Reals) -> Reals:
    """Nodes by nodes, since it is the same along each axis. For a density of 1."""
    values = shape_functions(_POINTS)
    densities = values[:, :, None] * values[:, None]
    return _integrals(weights + VOID_MASS * FULL_WEIGHTS, spacing, densities, NODE_COUNT)


def _integrals(weights: Reals, spacing: Reals, densities: Reals, size: int) -> Reals:
    flat = weights * spacing.prod() @ densities.reshape(len(_POINTS), -1)
    return np.asarray(flat.reshape(-1, size, size))
