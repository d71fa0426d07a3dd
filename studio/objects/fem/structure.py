"""Assembles the finite element matrices of a voxelised solid, in dimensionless units in which its
longest side, density and Young's modulus are 1.

A `stiffness` argument is a relative Young's modulus for each element. Mode shapes are column
vectors, with the x, y and z displacement of each node in turn.
"""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import coo_array, csr_array

from treadle.studio.objects.fem import hexahedron
from treadle.studio.objects.fem.cholesky import Factor, dissect, dofs_of
from treadle.studio.objects.mesh.arrays import Indices, Reals, renumbered
from treadle.studio.objects.mesh.voxels import Voxels

RIGID_MODES = 6
# A free body's stiffness matrix is singular. This much of the mass matrix makes it definite.
SHIFT = 0.01
ELEMENTS_AT_ONCE = 32  # their strains stay in the cache


def summed(matrices: Reals, places: Indices) -> csr_array:
    """Assembles the elements' matrices into one sparse matrix, at the rows and columns `places`."""
    rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None])
    return coo_array((matrices.ravel(), (rows.ravel(), columns.ravel()))).tocsr()


class Structure:
    """A Structure holds a solid's element matrices, and applies its stiffness K and its mass M."""

    def __init__(self, cells: Indices, nodes: Indices, stiffnesses: Reals, masses: Reals) -> None:
        self.cells, self.nodes = cells, nodes
        self.element_stiffnesses, self.element_masses = stiffnesses, masses
        self.dofs = 3 * (int(nodes.max()) + 1)
        self.fronts = dissect(cells, nodes)

    @classmethod
    def of(cls, voxels: Voxels, poisson: float) -> "Structure":
        """Builds the elements for these voxels, in a material with this Poisson's ratio."""
        spacing = voxels.spacing_m / voxels.size_m
        stiffnesses = hexahedron.stiffness_matrices(voxels.weights, spacing, poisson)
        masses = hexahedron.mass_matrices(voxels.weights, spacing)
        return cls(voxels.cells, voxels.nodes, stiffnesses, masses)

    @cached_property
    def node_masses(self) -> csr_array:
        """Returns the global sparse mass matrix for one displacement component, with the shape
        (nodes, nodes). It is the same for x, y and z.
        """
        return summed(self.element_masses, self.nodes)

    def shift(self, stiffness: Reals) -> float:
        """Returns the spectral shift s that makes K + s M positive definite, where K is the free
        body's singular stiffness matrix and M is its mass matrix.
        """
        return SHIFT * float(np.exp(np.log(stiffness).mean()))

    def factor(self, stiffness: Reals, dtype: DTypeLike = np.float64) -> Factor:
        """Returns the Cholesky factors of the stiffness matrix made definite, K + shift M."""
        shift = self.shift(stiffness)

        def matrices_of(elements: Indices) -> Reals:
            matrices = stiffness[elements, None, None] * self.element_stiffnesses[elements]
            for axis in range(3):
                matrices[:, axis::3, axis::3] += shift * self.element_masses[elements]
            return np.asarray(matrices)

        return Factor(self.fronts, matrices_of, dtype)

    def readings(self, elements: Indices, places: Reals, directions: Reals) -> csr_array:
        """Returns the sparse interpolation matrix that maps nodal displacements to the displacement
        of given points along given `directions`.

        Each point is given by its entry in `elements` and its local coordinates in `places`. The
        columns of the transpose are the load vectors of unit forces at those points.
        """
        values = hexahedron.shape_functions(places)[:, :, None] * directions[:, None]
        rows = np.arange(len(elements)).repeat(hexahedron.DOFS)
        entries = values.ravel(), (rows, dofs_of(self.nodes[elements]).ravel())
        return coo_array(entries, shape=(len(elements), self.dofs)).tocsr()

    @cached_property
    def _roots(self) -> Reals:
        """Returns the Cholesky factor R of each element's stiffness matrix, so that K = R'R.

        In a thin part, computing K u directly in single precision suffers catastrophic
        cancellation, while computing R u does not.
        """
        traces = np.einsum("eii->e", self.element_stiffnesses)[:, None, None]
        lifted = self.element_stiffnesses + 1e-15 * traces * np.eye(hexahedron.DOFS)
        return np.ascontiguousarray(np.linalg.cholesky(lifted).transpose(0, 2, 1), np.float32)

    @cached_property
    def _batches(self) -> list[tuple[Indices, Indices, csr_array, Reals, Reals]]:
        """Returns batches of neighbouring elements, each small enough for the CPU cache.

        A batch is a tuple of its element indices, its node indices, the sparse matrix that adds
        element results into those nodes, the Cholesky factors of its element stiffness matrices,
        and its element mass matrices.
        """
        order = np.concatenate([x.elements for x in self.fronts if x.elements is not None])
        batches = []
        for elements in np.array_split(order, -(-len(order) // ELEMENTS_AT_ONCE)):
            nodes, places = renumbered(self.nodes[elements].ravel())
            adder = csr_array((np.ones(len(places), np.float32), (places, np.arange(len(places)))))
            masses = self.element_masses[elements].astype(np.float32)
            batches.append((elements, nodes, adder, self._roots[elements], masses))
        return batches

    def elastic_forces(self, stiffness: Reals, shapes: Reals) -> Reals:
        """Returns the stiffness matrix K times the shapes, in single precision."""
        by_node = shapes.reshape(self.dofs // 3, -1)
        forces, stiffness = np.zeros_like(by_node), stiffness.astype(np.float32)
        for elements, nodes, adder, roots, _ in self._batches:
            strains = roots @ by_node[self.nodes[elements]].reshape(*roots.shape[:2], -1)
            each = roots.transpose(0, 2, 1) * stiffness[elements, None, None] @ strains
            forces[nodes] += adder @ each.reshape(adder.shape[1], -1)
        return forces.reshape(shapes.shape)

    def momenta(self, shapes: Reals) -> Reals:
        """Returns the mass matrix M times the shapes, in single precision."""
        by_node = shapes.reshape(self.dofs // 3, -1)
        momenta = np.zeros_like(by_node)
        for elements, nodes, adder, _, masses in self._batches:
            each = masses @ by_node[self.nodes[elements]]
            momenta[nodes] += adder @ each.reshape(adder.shape[1], -1)
        return momenta.reshape(shapes.shape)

    def energies(self, shapes: Reals) -> Reals:
        """Returns each element's contribution to the projected stiffness matrix U'KU, where the
        columns of U are the mode `shapes`, for a Young's modulus of 1.

        The result has the shape (elements, modes, modes).
        """
        by_node = shapes.reshape(self.dofs // 3, -1)
        energies = np.empty((len(self.nodes), *shapes.shape[1:] * 2), np.float32)
        for elements, _, _, roots, _ in self._batches:
            strains = roots @ by_node[self.nodes[elements]].reshape(*roots.shape[:2], -1)
            energies[elements] = strains.transpose(0, 2, 1).copy() @ strains
        return energies
