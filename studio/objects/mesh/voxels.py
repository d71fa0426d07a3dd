"""Cuts a solid into cells, and measures where in each cell the material lies."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from treadle.studio.objects.fem import hexahedron
from treadle.studio.objects.mesh.arrays import Indices, Reals, components, renumbered, runs
from treadle.studio.objects.mesh.rays import Spans, cast, lattice
from treadle.studio.objects.mesh.shape import Box
from treadle.studio.objects.mesh.triangles import Triangles

RAYS = 233
# What touches what is judged on a grid this much finer, so that a narrow gap stays a gap.
GRAINS = 4
SLIVER_SHARE = 1e-3
NEIGHBOURS = np.array(list(itertools.product((-1, 0, 1), repeat=3))[14:])
_KEY_STRIDES = np.array([2**40, 2**20, 1])


def keys_of(places: Indices) -> Indices:
    """One number for each place on a grid."""
    return np.asarray(places @ _KEY_STRIDES)


@dataclass(frozen=True, eq=False)
class Voxels:
    """Elements: each is one piece of material in a cell, and `weights` integrate over it."""

    spacing_m: Reals
    cells: Indices
    nodes: Indices
    weights: Reals

    @property
    def freedoms(self) -> int:
        return 3 * (int(self.nodes.max()) + 1)

    @property
    def fills(self) -> Reals:
        return np.asarray(self.weights.sum(axis=1))

    @property
    def resolution(self) -> int:
        return int(self.cells[:, 0].max()) + 1

    @property
    def size_m(self) -> float:
        return float(self.spacing_m[0] * self.resolution)


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells that fill the box exactly, and are as near to cubes as that allows."""

    box: Box
    resolution: int

    @property
    def counts(self) -> Indices:
        shares = self.box.sides / self.box.sides[0]
        return np.asarray(np.maximum(np.rint(shares * self.resolution), 1), np.int64)

    def places(self, points_m: Reals) -> Reals:
        return np.asarray(np.clip(self.box.shares(points_m), 0, 1) * self.counts)

    def spans(self, solid: Triangles, rays: int) -> Spans:
        return cast(self.places(solid.vertices)[solid.faces], rays)


def layers(spans: Spans, per_cell: int) -> tuple[Indices, Indices]:
    """The layers along z that the spans reach into, and the span for each."""
    first, last = np.floor(spans.starts * per_cell + 1e-6), np.ceil(spans.stops * per_cell - 1e-6)
    return runs(first.astype(np.int64), last.astype(np.int64))


class Voxelisation:
    """`voxels` is the largest body. `kept_share` is its share of the volume."""

    def __init__(self, solid: Triangles, grid: Grid) -> None:
        self.grid = grid
        spans = grid.spans(solid, RAYS)
        z, span = layers(spans, GRAINS)
        rays = spans.rays[span]
        across = spans.columns[span] * GRAINS + (lattice(RAYS) * GRAINS).astype(int)[rays]
        places = np.column_stack([across, z])
        keys, first, grain = np.unique(keys_of(places), return_index=True, return_inverse=True)
        self._grains = places[first]
        self._elements, links = _pieces(self._grains, keys)
        cells = np.zeros((self._elements.max() + 1, 3), np.int64)
        cells[self._elements] = self._grains // GRAINS

        starts = np.asarray(np.maximum(spans.starts[span], z / GRAINS) - z // GRAINS, float)
        stops = np.asarray(np.minimum(spans.stops[span], (z + 1) / GRAINS) - z // GRAINS, float)
        weights = _weights(len(cells), self._elements[grain], rays, starts, stops)
        fills = weights.sum(axis=1)
        sound = fills > SLIVER_SHARE * fills.mean()
        links = links[:, sound[links].all(axis=0)]
        # An edge or a corner in common would be a hinge, so only faces hold a body together.
        by_face = abs(cells[links[0]] - cells[links[1]]).sum(axis=1) == 1
        bodies = components(len(cells), *links[:, by_face])
        volumes = np.bincount(bodies, fills * sound)
        self.kept_share = float(volumes.max() / volumes.sum())
        self._sound, self._kept = sound, bodies == volumes.argmax()
        self._numbers = np.cumsum(self._kept) - 1
        links = self._numbers[links[:, self._kept[links].all(axis=0)]]
        cells = cells[self._kept]
        spacing_m = grid.box.sides / grid.counts
        self.voxels = Voxels(spacing_m, cells, _nodes(cells, links), weights[self._kept])

    def _nearest(self, places: Reals, among: NDArray[np.bool_]) -> tuple[Reals, Indices]:
        """The distance in cells, and the element."""
        chosen = among[self._elements]
        distances, nearest = KDTree((self._grains[chosen] + 0.5) / GRAINS).query(places)
        return np.asarray(distances), np.asarray(self._elements[chosen][nearest])

    def holds(self, points_m: Reals) -> NDArray[np.bool_]:
        """Whether each point is on the body that was kept."""
        distances, elements = self._nearest(self.grid.places(points_m), self._sound)
        return np.asarray(self._kept[elements] & (distances < 1))

    def locate(self, points_m: Reals) -> tuple[Indices, Reals]:
        """The element nearest to each point, and the place in its cell."""
        places = self.grid.places(points_m)
        elements = self._numbers[self._nearest(places, self._kept)[1]]
        return elements, np.clip(places - self.voxels.cells[elements], -0.1, 1.1)


def _pieces(grains: Indices, keys: Indices) -> tuple[Indices, Indices]:
    """The element of each grain, and the pairs of elements that touch."""
    touching = []
    for step in keys_of(NEIGHBOURS):
        found = np.searchsorted(keys, keys + step) % len(keys)
        there = np.flatnonzero(keys[found] == keys + step)
        touching.append(np.stack([there, found[there]]))
    pairs = np.hstack(touching)
    within = np.equal(*keys_of(grains // GRAINS)[pairs])
    elements = components(len(grains), *pairs[:, within])
    one, other = elements[pairs[:, ~within]]
    return elements, np.stack(np.divmod(np.unique(one * len(grains) + other), len(grains)))


def _weights(count: int, elements: Indices, rays: Indices, starts: Reals, stops: Reals) -> Reals:
    """Exact along the rays, and sampled across them."""
    pieces = np.arange(len(rays))
    by_ray = coo_array(
        (np.ones(len(rays)), (elements * RAYS + rays, pieces)), shape=(count * RAYS, len(rays))
    )
    along = (by_ray @ hexahedron.stretch_shares(starts, stops)).reshape(count, RAYS, -1)
    x, y = map(hexahedron.point_shares, lattice(RAYS).T)
    across = (x[:, :, None] * y[:, None]).reshape(RAYS, -1) / RAYS
    weights = (across.T @ along).reshape(count, -1)
    weights[weights.sum(axis=1) > 1 - 1e-3] = hexahedron.FULL_WEIGHTS
    return np.asarray(weights)


def _nodes(cells: Indices, links: Indices) -> Indices:
    """Elements share the nodes at which their cells meet, but only if their material touches."""
    keys = keys_of(2 * cells[:, None] + hexahedron.NODES)
    link, one, other = np.nonzero(keys[links[0], :, None] == keys[links[1], None])
    first, second = links[:, link] * hexahedron.NODE_COUNT + np.stack([one, other])
    return renumbered(components(keys.size, first, second).reshape(keys.shape))[1]
