"""Computes the sparse Cholesky factorisation of a voxel finite element matrix, by the multifrontal
method with nested dissection ordering.

The fast sparse Cholesky libraries are under the GPL, and SciPy's LU takes ten times as long. On a
grid the separators are simply planes, and LAPACK does the rest.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.linalg import blas, lapack

from treadle.studio.objects.mesh.arrays import Indices, Reals

LEAF_ELEMENTS = 10


@dataclass(frozen=True, eq=False)
class Front:
    """A Front describes one frontal matrix of a multifrontal Cholesky factorisation: a region of
    the finite element mesh that is factored as one dense matrix.

    `nodes` lists the `own_count` nodes that the front eliminates, then the border nodes that it
    shares with the rest of the mesh.

    A leaf of the elimination tree has `elements`. Any other front merges two children, which are
    the last two unmerged fronts before it in the list. `places` gives the positions in `nodes` of
    each element's nodes, or of each child's border nodes.
    """

    nodes: Indices
    own_count: int
    elements: Indices | None
    places: Sequence[Indices]


def dissect(cells: Indices, nodes: Indices) -> list[Front]:
    """Orders a voxel mesh's elements by nested dissection, and returns the fronts (the dense
    subproblems of a multifrontal Cholesky factorisation) in order of elimination.
    """
    valences = np.bincount(nodes.ravel())
    ranks = np.full(len(valences), -1)
    parts: list[tuple[Indices, Indices | None, list[Indices]]] = []
    positions = np.zeros((len(valences), 3))
    positions[nodes] = cells[:, None]

    def visit(elements: Indices) -> Indices:
        """Recursively bisects these elements, records each subtree of the elimination tree in
        postorder, and returns the nodes that the elements share with the rest of the mesh.
        """
        lower = _halves(cells[elements]) if len(elements) > LEAF_ELEMENTS else None
        borders = [] if lower is None else [visit(elements[lower]), visit(elements[~lower])]
        touched, counts = np.unique(nodes[elements], return_counts=True)
        touched, counts = touched[ranks[touched] < 0], counts[ranks[touched] < 0]
        own = touched[counts == valences[touched]]
        own = own[np.lexsort(positions[own].T)]  # so that borders lie in a few long runs
        ranks[own] = ranks.max() + 1 + np.arange(len(own))
        parts.append((own, None if borders else elements, borders or [touched]))
        return np.asarray(touched[counts < valences[touched]])

    visit(np.arange(len(cells)))
    by_rank = np.argsort(ranks)
    fronts = []
    for own, elements, members in parts:
        held = np.unique(ranks[np.concatenate(members)])
        wanted = (
            [np.sort(ranks[x]) for x in members] if elements is None else ranks[nodes[elements]]
        )
        places = [np.searchsorted(held, each) for each in wanted]
        fronts.append(Front(by_rank[held], len(own), elements, places))
    return fronts


def _halves(cells: Indices) -> NDArray[np.bool_] | None:
    """Bisects grid cells by an axis-aligned plane, and returns a mask of the cells below it, or
    None if they cannot be split. The plane is the best trade between a small separator and equal
    halves.
    """
    best_cost, best = np.inf, None
    for along in (cells - cells.min(axis=0)).T:
        counts = np.bincount(along)
        below = np.cumsum(counts)[:-1]
        costs = (np.minimum(counts[:-1], counts[1:]) + 1) / (below * (len(cells) - below))
        if len(costs) and costs.min() < best_cost:
            best_cost, best = costs.min(), along <= costs.argmin()
    return best


def dofs_of(nodes: Indices) -> Indices:
    """Returns the indices of the nodes' degrees of freedom: x, y and z for each node in turn."""
    return (3 * nodes[..., None] + np.arange(3)).reshape(*nodes.shape[:-1], -1)


def assembled(front: Front, matrices: Reals) -> Reals:
    """Assembles the dense frontal matrix of a leaf of the elimination tree from its element
    matrices.
    """
    size, places = 3 * len(front.nodes), dofs_of(np.array(front.places))
    entries = (places[:, :, None] * size + places[:, None]).ravel()
    return np.asarray(np.bincount(entries, matrices.ravel(), size**2), float).reshape(size, size)


def _runs(places: Indices) -> Iterator[tuple[int, int]]:
    """Returns the start and stop index of each run of consecutive numbers in `places`."""
    breaks = (np.flatnonzero(np.diff(places) != 1) + 1).tolist()
    return zip([0, *breaks], [*breaks, len(places)], strict=True)


def _joined(front: Front, borders: list[Reals]) -> Reals:
    """Assembles the lower triangle of a frontal matrix from the update matrices (Schur complements)
    of its two children. This is the multifrontal method's extend-add.
    """
    matrix = np.zeros((3 * len(front.nodes),) * 2)
    for border, places in zip(borders, map(dofs_of, front.places), strict=True):
        for start, stop in _runs(places) if len(places) else ():
            columns = slice(places[start], places[stop - 1] + 1)
            matrix[places[start:], columns] += border[start:, start:stop]
    return matrix


class Factor:
    """A Factor is the sparse Cholesky factorisation of a finite element matrix, which is given as
    its element matrices. It is computed in double precision and stored as `dtype`.
    """

    def __init__(
        self, fronts: list[Front], matrices_of: Callable[[Indices], Reals], dtype: DTypeLike
    ) -> None:
        self._panels: list[tuple[Indices, Indices, Indices, Reals]] = []
        borders: list[Reals] = []
        for front in fronts:
            if front.elements is None:
                matrix, borders = _joined(front, borders[-2:]), borders[:-2]
            else:
                matrix = assembled(front, matrices_of(front.elements))
            own = 3 * front.own_count
            if not own:
                borders.append(matrix)
                continue
            # Transposed, since LAPACK counts by columns.
            root, failed = lapack.dpotrf(matrix[:own, :own].T)
            if failed:
                raise np.linalg.LinAlgError("the matrix is not positive definite")
            inverse, _ = lapack.dtrtri(root, overwrite_c=True)
            panel = np.empty((len(matrix), own), dtype)
            panel[:own], border = inverse.T, matrix[own:, own:]
            if len(border):
                below = blas.dtrmm(1, inverse, matrix[own:, :own].T, trans_a=True)
                border = blas.dsyrk(-1, below, 1, border.T, trans=True).T
                panel[own:] = blas.dtrmm(-1, inverse, below, overwrite_b=True).T
            borders.append(border)
            own_nodes, border_nodes = np.split(front.nodes, [front.own_count])
            self._panels.append((front.nodes, own_nodes, border_nodes, panel))
        self._dtype = dtype

    def solve(self, loads: Reals) -> Reals:
        """Solves the factored linear system for the right-hand side `loads`, a vector or a matrix
        of columns. Solving many columns at once costs far less per column.
        """
        values = np.array(loads, self._dtype, order="C").reshape(len(loads) // 3, -1)
        width = values.shape[1]
        for _, own, border, panel in self._panels:
            passed = (panel @ values[own].reshape(-1, width // 3)).reshape(-1, width)
            values[own] = passed[: len(own)]
            values[border] += passed[len(own) :]
        for nodes, own, _, panel in reversed(self._panels):
            values[own] = (panel.T @ values[nodes].reshape(-1, width // 3)).reshape(-1, width)
        return values.reshape(loads.shape)
