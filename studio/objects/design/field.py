"""Parameterises an object's stiffness as a smooth scalar field, in the basis of the eigenvectors of
its voxels' graph Laplacian.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import eigsh

from treadle.studio.objects.mesh.arrays import Reals
from treadle.studio.objects.mesh.reference_cell import NODE_COUNT
from treadle.studio.objects.mesh.voxels import Voxels

NODES_ON_A_FACE = 8
# No element gets stiffer or softer than this many times the middle of the range.
MAX_STIFFNESS_FACTOR = 300.0
_LOG_LIMIT = np.log(MAX_STIFFNESS_FACTOR)


def laplacian_basis(voxels: Voxels, count: int) -> tuple[Reals, Reals]:
    """Returns the `count` lowest non-constant eigenvectors of the voxels' graph Laplacian, which
    are a basis of smooth fields, and their eigenvalues.

    Each eigenvector has a mean square of 1, and the eigenvalues are scaled so that the lowest is 1.
    """
    fills, size = voxels.fills, len(voxels.cells)
    owners = np.arange(size).repeat(NODE_COUNT)
    incidence = csr_array((np.ones(len(owners)), (owners, voxels.nodes.ravel())))
    one, other = ((incidence @ incidence.T) >= NODES_ON_A_FACE).nonzero()
    links = csr_array((np.sqrt(fills[one] * fills[other]), (one, other)))
    laplacian, mass = diags_array(links.sum(axis=1)) - links, diags_array(fills / fills.sum())
    if size < 4 * count:
        values, fields = eigh(laplacian.toarray(), mass.toarray())
    else:
        start = np.random.default_rng(0).standard_normal(size)
        values, fields = eigsh(laplacian.tocsc(), count + 1, mass.tocsc(), sigma=-1e-3, v0=start)
    chosen = np.argsort(values)[1 : count + 1]
    return fields[:, chosen], values[chosen] / values[chosen[0]]


def stiffness_of(field: Reals) -> Reals:
    """Converts each element's log stiffness `field` to a relative stiffness, which is always
    positive.

    The logarithm is soft-limited with tanh, so the result lies between 1/300 and 300.
    """
    return np.asarray(np.exp(_LOG_LIMIT * np.tanh(field / _LOG_LIMIT)))


def stiffness_slope(field: Reals) -> Reals:
    """Returns the derivative of `stiffness_of` at each value of the field."""
    return np.asarray(stiffness_of(field) / np.cosh(field / _LOG_LIMIT) ** 2)
