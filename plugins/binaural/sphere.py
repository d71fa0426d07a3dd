"""Converts directions, and covers the sphere with triangles between them."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

# A direction further than this from every measured one lies in a hole.
HOLE_DEG = 25.0
DIRECTIONS_AT_A_TIME = 256


def unit_vectors(directions_deg: ArrayLike) -> Floats:
    """Converts azimuth and elevation, in degrees, to unit vectors with x front, y left and z up."""
    azimuth, elevation = np.moveaxis(np.radians(np.asarray(directions_deg, float)), -1, 0)
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], -1)


def directions_of(vectors: Floats) -> Floats:
    """Converts vectors to azimuth, from 0 to 360, and elevation, in degrees."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    azimuth, elevation = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(9)
    return np.stack([azimuth % 360, elevation], -1)


def cube_vectors() -> Floats:
    """Returns the 26 unit vectors toward a cube's faces, edges and corners."""
    cube = np.array([p for p in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(p)])
    return np.asarray(cube / np.linalg.norm(cube, axis=1, keepdims=True))


def holes_among(points: Floats) -> Floats:
    """Returns unit vectors that fill the gaps among measured directions.

    They are those of the 26 `cube_vectors` that lie over HOLE_DEG degrees from all of `points`.
    """
    cube = cube_vectors()
    return np.asarray(cube[(cube @ points.T).max(axis=1) < np.cos(np.radians(HOLE_DEG))])


@dataclass(frozen=True)
class Mesh:
    """Holds a triangulation of the unit sphere, for interpolating between directions.

    `points` holds the measured directions, and then any that were added to fill gaps among them.
    """

    points: Floats
    triangles: Indices
    # This holds the triangle across from each corner.
    neighbours: Indices

    @classmethod
    def over(cls, measured: Floats) -> "Mesh":
        """Triangulates the measured unit vectors, after adding points in any large gaps
        among them.
        """
        from scipy.spatial import ConvexHull

        points = np.concatenate([measured, holes_among(measured)])
        # The hull would keep any one of a repeated direction, such as a pole.
        kept = np.sort(np.unique(points.round(5) + 0.0, axis=0, return_index=True)[1])
        hull = ConvexHull(points[kept])
        return cls(points, kept[hull.simplices].astype(np.int32), hull.neighbors.astype(np.int32))

    def inverses(self) -> Floats:
        """Returns, for each triangle, the matrix that maps a direction vector to its unnormalised
        barycentric weights.
        """
        return np.asarray(np.linalg.inv(self.points[self.triangles].transpose(0, 2, 1)), float)

    def fractions(self) -> Floats:
        """Returns each point's fraction of the sphere's area, from the triangles that meet
        at it.
        """
        a, b, c = self.points[self.triangles].transpose(1, 0, 2)
        areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
        fractions = np.bincount(self.triangles.ravel(), np.repeat(areas, 3), len(self.points))
        return np.asarray(fractions / fractions.sum())

    def largest_gap_deg(self, measured_count: int) -> float:
        """Returns the largest angle from any direction to its nearest measured direction, accurate
        to about a degree.
        """
        grid = np.stack(np.meshgrid(np.arange(0, 360, 2), np.arange(-90, 91, 2)), axis=-1)
        measured = self.points[:measured_count].T
        nearest = min((ring @ measured).max(axis=1).min() for ring in unit_vectors(grid))
        return float(np.degrees(np.arccos(np.clip(nearest, -1, 1))))

    def locate(self, vectors: Floats) -> tuple[Indices, Floats]:
        """Returns the vertex indices of the triangle that contains each direction, and the
        direction's barycentric weights in it.
        """
        inverses = self.inverses()
        found = np.empty(len(vectors), int)
        for start in range(0, len(vectors), DIRECTIONS_AT_A_TIME):
            some = slice(start, start + DIRECTIONS_AT_A_TIME)
            found[some] = (vectors[some] @ inverses.transpose(1, 2, 0)).min(axis=0).argmax(axis=1)
        weights = np.einsum("nij,nj->ni", inverses[found], vectors).clip(0)
        return self.triangles[found], weights / weights.sum(axis=1, keepdims=True)
