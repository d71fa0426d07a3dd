"""Voxelises a solid into finite elements, with quadrature weights that describe which part of each
cell is filled.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from treadle.studio.objects.mesh.arrays import Indices, Reals, components, renumbered, runs
from treadle.studio.objects.mesh.rays import Spans, cast, lattice
from treadle.studio.objects.mesh.reference_cell import (
    FULL_WEIGHTS,
    NODE_COUNT,
    NODES,
    interval_weights,
    point_weights,
)
from treadle.studio.objects.mesh.shape import Box
from treadle.studio.objects.mesh.triangles import Triangles

RAYS = 233
# What touches what is judged on a grid this much finer, so that a narrow gap stays a gap.
SUBCELLS = 4
SLIVER_FRACTION = 1e-3
NEIGHBOURS = np.array(list(itertools.product((-1, 0, 1), repeat=3))[14:])
_KEY_STRIDES = np.array([2**40, 2**20, 1])


def keys_of(places: Indices) -> Indices:
    """Packs each triple of grid coordinates into one integer, for sorting and lookup."""
    return np.asarray(places @ _KEY_STRIDES)


@dataclass(frozen=True, eq=False)
class Voxels:
    """Voxels holds a solid's finite elements, each of which is one piece of material in a cell.

    `weights` are the quadrature weights that integrate over each piece.
    """

    spacing_m: Reals
    cells: Indices
    nodes: Indices
    weights: Reals

    @property
    def dofs(self) -> int:
        """Returns the number of degrees of freedom, which is three for each node."""
        return 3 * (int(self.nodes.max()) + 1)

    @property
    def fills(self) -> Reals:
        """Returns the fraction of its cell that each element fills."""
        return np.asarray(self.weights.sum(axis=1))

    @property
    def resolution(self) -> int:
        """Returns the number of cells along the longest side."""
        return int(self.cells[:, 0].max()) + 1

    @property
    def size_m(self) -> float:
        """Returns the length of the longest side."""
        return float(self.spacing_m[0] * self.resolution)


@dataclass(frozen=True, eq=False)
class Grid:
    """A Grid divides a box into cells that fill it exactly, as near to cubes as that allows.

    `resolution` is the number along the longest side.
    """

    box: Box
    resolution: int

    @property
    def counts(self) -> Indices:
        """Returns the number of cells along each side."""
        fractions = self.box.sides / self.box.sides[0]
        return np.asarray(np.maximum(np.rint(fractions * self.resolution), 1), np.int64)

    def places(self, points_m: Reals) -> Reals:
        """Returns the points' coordinates in units of cells, clipped to the box."""
        return np.asarray(np.clip(self.box.fractions(points_m), 0, 1) * self.counts)

    def spans(self, solid: Triangles, rays: int) -> Spans:
        """Casts `rays` rays up each column of cells, and returns their spans inside the solid."""
        return cast(self.places(solid.vertices)[solid.faces], rays)


def layers(spans: Spans, per_cell: int) -> tuple[Indices, Indices]:
    """Lists the grid layers along z that each ray interval in `spans` overlaps, with `per_cell`
    layers to a cell. Returns the layer index and the interval index of each overlap.
    """
    first, last = np.floor(spans.starts * per_cell + 1e-6), np.ceil(spans.stops * per_cell - 1e-6)
    return runs(first.astype(np.int64), last.astype(np.int64))


class Voxelisation:
    """A Voxelisation cuts a solid into finite elements on a grid, and keeps its largest body.

    `voxels` is that body, and `kept_fraction` is its fraction of the volume.
    """

    def __init__(self, solid: Triangles, grid: Grid) -> None:
        self.grid = grid
        spans = grid.spans(solid, RAYS)
        z, span = layers(spans, SUBCELLS)
        rays = spans.rays[span]
        across = spans.columns[span] * SUBCELLS + (lattice(RAYS) * SUBCELLS).astype(int)[rays]
        places = np.column_stack([across, z])
        keys, first, subcell = np.unique(keys_of(places), return_index=True, return_inverse=True)
        self._subcells = places[first]
        self._elements, links = _pieces(self._subcells, keys)
        cells = np.zeros((self._elements.max() + 1, 3), np.int64)
        cells[self._elements] = self._subcells // SUBCELLS

        starts = np.asarray(np.maximum(spans.starts[span], z / SUBCELLS) - z // SUBCELLS, float)
        stops = np.asarray(np.minimum(spans.stops[span], (z + 1) / SUBCELLS) - z // SUBCELLS, float)
        weights = _weights(len(cells), self._elements[subcell], rays, starts, stops)
        fills = weights.sum(axis=1)
        substantial = fills > SLIVER_FRACTION * fills.mean()
        links = links[:, substantial[links].all(axis=0)]
        # An edge or a corner in common would be a hinge, so only faces hold a body together.
        by_face = abs(cells[links[0]] - cells[links[1]]).sum(axis=1) == 1
        bodies = components(len(cells), *links[:, by_face])
        volumes = np.bincount(bodies, fills * substantial)
        self.kept_fraction = float(volumes.max() / volumes.sum())
        self._substantial, self._kept = substantial, bodies == volumes.argmax()
        self._numbers = np.cumsum(self._kept) - 1
        links = self._numbers[links[:, self._kept[links].all(axis=0)]]
        cells = cells[self._kept]
        spacing_m = grid.box.sides / grid.counts
        self.voxels = Voxels(spacing_m, cells, _nodes(cells, links), weights[self._kept])

    def _nearest(self, places: Reals, among: NDArray[np.bool_]) -> tuple[Reals, Indices]:
        """Finds the nearest finite element to each point in `places`, out of those that the mask
        `among` selects. Returns the distances in cells, and the element indices.
        """
        chosen = among[self._elements]
        distances, nearest = KDTree((self._subcells[chosen] + 0.5) / SUBCELLS).query(places)
        return np.asarray(distances), np.asarray(self._elements[chosen][nearest])

    def holds(self, points_m: Reals) -> NDArray[np.bool_]:
        """Returns whether each point lies on the solid's largest connected body, which is the one
        that the voxelisation keeps.
        """
        distances, elements = self._nearest(self.grid.places(points_m), self._substantial)
        return np.asarray(self._kept[elements] & (distances < 1))

    def locate(self, points_m: Reals) -> tuple[Indices, Reals]:
        """Returns the element nearest to each point, and the point's coordinates in its cell."""
        places = self.grid.places(points_m)
        elements = self._numbers[self._nearest(places, self._kept)[1]]
        return elements, np.clip(places - self.voxels.cells[elements], -0.1, 1.1)


def _pieces(subcells: Indices, keys: Indices) -> tuple[Indices, Indices]:
    """Groups the filled subcells (subdivisions of the grid's cells) into finite elements, one for
    each connected component within a cell.

    Returns the element of each subcell, and the pairs of elements that touch.
    """
    touching = []
    for step in keys_of(NEIGHBOURS):
        found = np.searchsorted(keys, keys + step) % len(keys)
        there = np.flatnonzero(keys[found] == keys + step)
        touching.append(np.stack([there, found[there]]))
    pairs = np.hstack(touching)
    within = np.equal(*keys_of(subcells // SUBCELLS)[pairs])
    elements = components(len(subcells), *pairs[:, within])
    one, other = elements[pairs[:, ~within]]
    return elements, np.stack(np.divmod(np.unique(one * len(subcells) + other), len(subcells)))


def _weights(count: int, elements: Indices, rays: Indices, starts: Reals, stops: Reals) -> Reals:
    """Returns the quadrature weights that integrate over each element's material, from the
    intervals in which the cast rays lie inside it.

    The integration is exact along the rays (z), and sampled across them (x and y).
    """
    pieces = np.arange(len(rays))
    by_ray = coo_array(
        (np.ones(len(rays)), (elements * RAYS + rays, pieces)), shape=(count * RAYS, len(rays))
    )
    along = (by_ray @ interval_weights(starts, stops)).reshape(count, RAYS, -1)
    x, y = map(point_weights, lattice(RAYS).T)
    across = (x[:, :, None] * y[:, None]).reshape(RAYS, -1) / RAYS
    weights = (across.T @ along).reshape(count, -1)
    weights[weights.sum(axis=1) > 1 - 1e-3] = FULL_WEIGHTS
    return np.asarray(weights)


def _nodes(cells: Indices, links: Indices) -> Indices:
    """Assigns global node numbers, and returns the 20 node numbers of each finite element.

    Neighbouring elements share nodes only if `links` lists them as a pair whose material touches.
    """
    keys = keys_of(2 * cells[:, None] + NODES)
    link, one, other = np.nonzero(keys[links[0], :, None] == keys[links[1], None])
    first, second = links[:, link] * NODE_COUNT + np.stack([one, other])
    return renumbered(components(keys.size, first, second).reshape(keys.shape))[1]
