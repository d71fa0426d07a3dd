"""Holds two baselines for modal reanalysis, which estimate a structure's modes without an earlier
solution: mesh coarsening and component mode synthesis."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.sparse import coo_array, csr_array

from treadle.studio.objects.fem import hexahedron
from treadle.studio.objects.fem.cholesky import assembled, dofs_of
from treadle.studio.objects.fem.eigen import Basis
from treadle.studio.objects.fem.structure import RIGID_MODES, Structure, summed
from treadle.studio.objects.mesh.arrays import Reals, renumbered
from treadle.studio.objects.mesh.voxels import keys_of


class Coarsening:
    """A Coarsening merges each 2 x 2 x 2 block of finite elements into one, so that the modes can
    be solved on a smaller problem.

    A coarse element's matrices are the Galerkin projection of the fine elements' matrices onto its
    shape functions. That is the best coarse element of its order for any stiffness, so a learned
    one would gain nothing.
    """

    def __init__(self, fine: Structure) -> None:
        self._fine = fine
        _, first, self._parents = np.unique(
            keys_of(fine.cells // 2), return_index=True, return_inverse=True
        )
        cells = fine.cells[first] // 2
        _, nodes = renumbered(keys_of(2 * cells[:, None] + hexahedron.NODES))
        places = (fine.cells[:, None] % 2 + hexahedron.NODES / 2) / 2
        weights = hexahedron.shape_functions(places.reshape(-1, 3)).reshape(*fine.nodes.shape, -1)
        spread = np.kron(weights, np.eye(3))
        self._stiffnesses = spread.transpose(0, 2, 1) @ fine.element_stiffnesses @ spread
        self._adder = coo_array((np.ones(len(spread)), (self._parents, np.arange(len(spread)))))
        masses = self._summed(weights.transpose(0, 2, 1) @ fine.element_masses @ weights)
        self._coarse = Structure(cells, nodes, self._summed(self._stiffnesses), masses)
        _, once = np.unique(fine.nodes, return_index=True)
        rows = np.arange(len(once)).repeat(hexahedron.NODE_COUNT)
        columns = nodes[self._parents[once // hexahedron.NODE_COUNT]].ravel()
        values = weights.reshape(-1, hexahedron.NODE_COUNT)[once].ravel()
        self._prolongation = coo_array((values, (rows, columns))).tocsr()

    def _summed(self, matrices: Reals) -> Reals:
        """Returns the sum of the fine cells' matrices within each coarse cell."""
        return (self._adder @ matrices.reshape(len(matrices), -1)).reshape(-1, *matrices.shape[1:])

    def coarse(self, stiffness: Reals) -> tuple[Structure, Reals]:
        """Returns the coarse structure with the fine cells' `stiffness` built into its element
        matrices, and an array of ones to use as its stiffness factors."""
        self._coarse.element_stiffnesses = self._summed(
            stiffness[:, None, None] * self._stiffnesses
        )
        return self._coarse, np.ones(len(self._coarse.cells))

    def refined(self, basis: Basis) -> Basis:
        """Returns the modes of the coarse structure, interpolated onto the fine one."""
        shapes = self._prolongation @ basis.shapes.reshape(self._coarse.dofs // 3, -1)
        return Basis(basis.eigenvalues, shapes.reshape(self._fine.dofs, -1))


def synthesised(structure: Structure, stiffness: Reals, count: int, cutoff: float) -> Basis:
    """Estimates `count` modes by hierarchical component mode synthesis, from the leaves to the root
    of the structure's nested dissection tree.

    Each substructure keeps its boundary degrees of freedom, and its fixed-interface modes up to the
    eigenvalue `cutoff`.
    """
    shift, parts, expansions = structure.shift(stiffness), [], []
    for front in structure.fronts:
        if front.elements is None:
            joined, parts = parts[-2:], parts[:-2]
            kept = [len(k) - 3 * len(x) for (k, _), x in zip(joined, front.places, strict=True)]
            size = sum(kept) + 3 * len(front.nodes)
            k, m = np.zeros((2, size, size))
            for side, (part_k, part_m) in enumerate(joined):
                modal = side * kept[0] + np.arange(kept[side])
                places = np.r_[modal, sum(kept) + dofs_of(front.places[side])]
                k[np.ix_(places, places)] += part_k
                m[np.ix_(places, places)] += part_m
        else:
            each_k = (
                stiffness[front.elements, None, None]
                * structure.element_stiffnesses[front.elements]
            )
            m = assembled(front, np.kron(structure.element_masses[front.elements], np.eye(3)))
            k, kept = assembled(front, each_k) + shift * m, []
        inner = sum(kept) + 3 * front.own_count
        i, b = slice(inner), slice(inner, None)
        if front is structure.fronts[-1]:
            chosen = {"subset_by_index": (max(inner - count - RIGID_MODES, 0), inner - 1)}
        else:
            chosen = {"subset_by_value": (1 / cutoff, np.inf)}
        inverses, modes = eigh(m[i, i], k[i, i], **chosen) if inner else (np.ones(0), k[i, i])
        follows = -cho_solve(cho_factor(k[i, i]), k[i, b]) if inner and inner < len(k) else k[i, b]
        dragged = m[i, i] @ follows + m[i, b]
        border_m = m[b, b] + m[b, i] @ follows + follows.T @ dragged
        coupling = modes.T @ dragged
        part_k = np.eye(len(inverses) + len(border_m))
        part_k[len(inverses) :, len(inverses) :] = k[b, b] + k[b, i] @ follows
        parts.append((part_k, np.block([[np.diag(inverses), coupling], [coupling.T, border_m]])))
        expansions.append((kept, modes, follows))

    shapes = np.zeros((structure.dofs, len(inverses)))
    pending = [np.diag(inverses**-0.5)[:, ::-1]]
    for front, (kept, modes, follows) in zip(structure.fronts[::-1], expansions[::-1], strict=True):
        own, border = np.split(dofs_of(front.nodes), [3 * front.own_count])
        inside = modes @ pending.pop() + follows @ shapes[border]
        *modal, shapes[own] = np.split(inside, np.cumsum(kept, dtype=int))
        pending += modal
    return Basis(1 / inverses[::-1] - shift, shapes)


def stiffness_matrix(structure: Structure, stiffness: Reals) -> csr_array:
    """Returns a structure's sparse stiffness matrix, for this Young's modulus in each element."""
    matrices = stiffness[:, None, None] * structure.element_stiffnesses
    return summed(matrices, dofs_of(structure.nodes))
