"""Defines the nodes and the quadrature of the reference cell, which runs from 0 to 1 on each axis.

The nodes are those of a 20-node hexahedron: the corners, and the middles of the edges.
"""

import itertools

import numpy as np
from numpy.polynomial import legendre, polynomial

from treadle.studio.objects.mesh.arrays import Indices, Reals

_TRIPLES = np.array(list(itertools.product(range(3), repeat=3)))
NODES: Indices = _TRIPLES[(_TRIPLES == 1).sum(axis=1) <= 1]  # in half cells
NODE_COUNT = len(NODES)

# Products of two shape functions are quartic along each axis, so values at five points fix them.
_ROOTS, _WEIGHTS = legendre.leggauss(5)
_ABSCISSAE = (_ROOTS + 1) / 2
QUADRATURE_POINTS = np.array(list(itertools.product(_ABSCISSAE, repeat=3)))
_LAGRANGE = np.linalg.inv(polynomial.polyvander(_ABSCISSAE, 4))
# The quadrature weights of a cell that is full of material.
FULL_WEIGHTS: Reals = np.einsum("i,j,k->ijk", *[_WEIGHTS / 2] * 3).ravel()


def point_weights(x: Reals) -> Reals:
    """Returns the Lagrange interpolation weights of the five Gauss-Legendre points on [0, 1] at
    each `x`, with the shape (len(x), 5).
    """
    return np.asarray(polynomial.polyvander(x, 4) @ _LAGRANGE)


def interval_weights(starts: Reals, stops: Reals) -> Reals:
    """Returns quadrature weights for integrating over each interval from `starts` to `stops`, given
    values at the five Gauss-Legendre points on [0, 1]. The shape is (intervals, 5).
    """
    powers = polynomial.polyvander(stops, 5) - polynomial.polyvander(starts, 5)
    return np.asarray(powers @ polynomial.polyint(_LAGRANGE))
