"""Defines a triangle mesh, and the repairs that make one enclose a solid."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from treadle.studio.objects.mesh.arrays import Indices, Reals, components, renumbered

WELD_STEPS = 2**20  # along the longest side; three such numbers fit one integer
# A triangle's corners 0-2 moved outwards, and the same corners moved inwards as 3-5.
PRISM = np.array(
    [[0, 1, 2], [5, 4, 3], [0, 3, 4], [0, 4, 1], [1, 4, 5], [1, 5, 2], [2, 5, 3], [2, 3, 0]]
)


@dataclass(frozen=True, eq=False)
class Triangles:
    """Triangles is a mesh: its vertices, and three indices into them for each face."""

    vertices: Reals
    faces: Indices

    @classmethod
    def welded(cls, corners: Reals) -> Self:
        """Builds an indexed mesh from separate triangles, by merging the vertices that coincide.

        `corners` has the shape (triangles, 3, 3), with x, y and z last. Degenerate and duplicate
        triangles are dropped.
        """
        points = corners.reshape(-1, 3)
        step = (np.ptp(points, axis=0).max() or 1) / WELD_STEPS
        steps = np.rint((points - points.min(axis=0)) / step).astype(np.int64)
        keys = steps @ (WELD_STEPS + 1) ** np.arange(3)
        _, first, places = np.unique(keys, return_index=True, return_inverse=True)
        faces = places.reshape(-1, 3)
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
        # Back-to-back triangles are where two bodies touch, unless the whole mesh is two-sided.
        turned = np.take_along_axis(faces, (faces.argmin(axis=1)[:, None] + np.arange(3)) % 3, 1)
        faces, one_sided = np.unique(turned, axis=0), np.unique(np.sort(faces), axis=0)
        kept = one_sided if len(faces) == 2 * len(one_sided) else faces
        return cls(points[first], kept).only(slice(None))

    def only(self, chosen: NDArray[np.bool_] | slice) -> Self:
        """Returns a mesh of the chosen faces, without the vertices that they do not use."""
        used, faces = renumbered(self.faces[chosen])
        return type(self)(self.vertices[used], faces)

    @property
    def corners(self) -> Reals:
        """Returns the positions of each face's three corners."""
        return self.vertices[self.faces]

    @property
    def area_vectors(self) -> Reals:
        """Returns each face's normal, with a length equal to its area."""
        a, b, c = self.corners.transpose(1, 0, 2)
        return np.asarray(np.cross(b - a, c - a) / 2)

    @property
    def areas(self) -> Reals:
        """Returns the area of each face."""
        return np.asarray(np.linalg.norm(self.area_vectors, axis=1))

    @property
    def volumes(self) -> Reals:
        """Returns the signed volume of the tetrahedron between each face and the mean of the
        vertices.

        For a closed mesh, these add up to the enclosed volume.
        """
        arms = self.corners[:, 0] - self.vertices.mean(axis=0)
        return np.asarray((arms * self.area_vectors).sum(axis=1) / 3)

    @property
    def edges(self) -> Indices:
        """Returns the start and end vertex of every edge, three for each face in turn."""
        return np.stack([self.faces, np.roll(self.faces, -1, axis=1)], axis=-1).reshape(-1, 2)

    @property
    def parts(self) -> Indices:
        """Returns a label for each face, which is the same for faces that are connected."""
        return renumbered(components(len(self.vertices), *self.edges.T)[self.faces[:, 0]])[1]

    def _shared_edges(self) -> tuple[Indices, Indices, Indices]:
        """Returns the mesh's unique undirected edges and, for each directed edge in `edges`, the
        index of its undirected edge and its direction (±1) relative to that.
        """
        edges, count = self.edges, len(self.vertices)
        keys, which = renumbered(edges.min(axis=1) * count + edges.max(axis=1))
        return np.stack(np.divmod(keys, count), axis=1), which, np.sign(edges[:, 1] - edges[:, 0])

    def flipped(self, chosen: NDArray[np.bool_]) -> Self:
        """Returns the mesh with the winding of the chosen faces reversed."""
        return type(self)(self.vertices, np.where(chosen[:, None], self.faces[:, ::-1], self.faces))

    def oriented(self) -> Self:
        """Returns the mesh with a consistent winding order in each connected patch, chosen to agree
        with most of the patch's area.
        """
        _, which, ways = self._shared_edges()
        paired = np.flatnonzero(np.bincount(which)[which] == 2)
        one, other = paired[np.argsort(which[paired])].reshape(-1, 2).T
        # Face f as it is has the number 2f here, and flipped 2f + 1.
        first, second = one // 3 * 2, other // 3 * 2 + (ways[one] == ways[other])
        count = 2 * len(self.faces)
        sides = components(count, np.r_[first, first ^ 1], np.r_[second, second ^ 1])
        votes = np.bincount(sides[::2], self.areas, count) * (1 + 1e-12 * np.arange(count))
        return self.flipped(votes[sides[1::2]] > votes[sides[::2]])

    def capped(self) -> Self:
        """Returns the mesh with every hole closed by a fan of faces, added at the end."""
        edges, which, ways = self._shared_edges()
        unmatched: Indices = np.bincount(which, ways).astype(int)
        rims = np.where(unmatched[:, None] > 0, edges[:, ::-1], edges).repeat(np.abs(unmatched), 0)
        holes = _loops(rims)
        lengths = np.linalg.norm(np.subtract(*self.vertices[rims.T]), axis=1)
        sums = [np.bincount(holes, lengths * x) for x in self.vertices[rims].mean(axis=1).T]
        middles = np.stack(sums, axis=1) / np.bincount(holes, lengths)[:, None]
        of_four = np.bincount(holes) == 4
        by_hole = rims[np.argsort(holes)][of_four[np.sort(holes)]].reshape(-1, 4, 2)
        middles[of_four] = _ridges(self.vertices[by_hole], middles[of_four])
        fans = np.column_stack([rims, len(self.vertices) + holes])
        return type(self)(np.vstack([self.vertices, middles]), np.vstack([self.faces, fans]))

    def thickened(self, wall: float) -> Self:
        """Returns a solid shell of thickness `wall` centred on the mesh, made by extruding each
        face into a closed prism.
        """
        flat = self.only(self.areas > 0)
        offsets = (flat.area_vectors * (wall / 2 / flat.areas)[:, None])[:, None]
        corners = np.hstack([flat.corners + offsets, flat.corners - offsets])
        faces = PRISM + 6 * np.arange(len(corners))[:, None, None]
        return type(self)(corners.reshape(-1, 3), faces.reshape(-1, 3))

    def vertex_sums(self, face_values: Reals) -> Reals:
        """Spreads each face's value evenly over its corners, and returns each vertex's sum."""
        sums = np.zeros((len(self.vertices), *face_values.shape[1:]))
        np.add.at(sums, self.faces, face_values[:, None] / 3)
        return sums

    def normals(self) -> Reals:
        """Returns the unit normal at each vertex."""
        sums = self.vertex_sums(self.area_vectors)
        return np.asarray(sums / (np.linalg.norm(sums, axis=1, keepdims=True) + 1e-300))


def _loops(rims: Indices) -> Indices:
    """Groups a mesh's directed boundary edges `rims` into closed loops, and returns the index of
    each edge's loop (hole).

    Holes that only touch at a vertex get separate loops.
    """
    leaving, ends = defaultdict(list), rims[:, 1].tolist()
    for edge, start in enumerate(rims[:, 0].tolist()):
        leaving[start].append(edge)
    holes, count = np.zeros(len(rims), np.int64), 0
    for first in leaving:
        vertex = first
        path: dict[int, int] = {}  # the edge by which each vertex was left
        while leaving[vertex]:
            path[vertex] = leaving[vertex].pop()
            vertex = ends[path[vertex]]
            if vertex in path:
                while vertex in path:
                    holes[path.popitem()[1]] = count
                count += 1
    return holes


def _ridges(rims: Reals, middles: Reals) -> Reals:
    """Returns the apex of the triangle fan that fills each four-edged hole in a mesh.

    Where the two triangles on either side of a sharp edge are missing, a fan from the hole's centre
    would cut that edge off. So the apex is the midpoint of the outer diagonal. `rims` holds the end
    points of the boundary edges, with the shape (holes, 4, 2, 3).
    """
    starts, ends = (rims - middles[:, None, None]).transpose(2, 0, 1, 3)
    heights = np.einsum("hex,hx->he", starts, np.cross(starts, ends).sum(axis=1))
    outer = np.take_along_axis(starts, heights.argsort(axis=1)[:, 2:, None], axis=1).mean(axis=1)
    is_bent = np.ptp(heights, axis=1) > 1e-9 * abs(starts).max(axis=(1, 2)) ** 3
    return np.asarray(middles + outer * is_bent[:, None])
