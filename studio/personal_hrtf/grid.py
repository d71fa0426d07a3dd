"""Builds and searches the grid of source directions at which HRTFs are generated.

The grid is left-right symmetric, so a model of one ear serves both.
"""

import numpy as np
from numpy.typing import NDArray

from treadle.plugins.binaural.sphere import Floats, cube_vectors, directions_of, unit_vectors

Rows = NDArray[np.intp]

MIRROR = np.array([1, -1, 1])
MAX_DIRECTIONS = 1300
MIN_SPACING_DEG = 0.5
CODE_WIDTH = 26


def symmetric_grid(directions_deg: Floats) -> Floats:
    """Returns these directions and their mirror images, thinned evenly if they are too many."""
    left = unit_vectors(directions_deg)
    left[:, 1] = np.abs(left[:, 1]) * (np.abs(left[:, 1]) > np.sin(np.radians(MIN_SPACING_DEG)))
    left /= np.linalg.norm(left, axis=1, keepdims=True)
    # On the left half, each next one is the furthest from all that are kept.
    kept, nearness = [0], left @ left[0]
    while len(kept) < MAX_DIRECTIONS // 2 and nearness.min() < np.cos(np.radians(MIN_SPACING_DEG)):
        kept.append(int(nearness.argmin()))
        nearness = np.maximum(nearness, left @ left[kept[-1]])
    left = left[sorted(kept)]
    return directions_of(np.concatenate([left, left[left[:, 1] > 0] * MIRROR]))


def nearest_rows(grid_deg: Floats, directions_deg: Floats) -> Rows:
    """Returns the row of the grid that is nearest to each direction."""
    return np.asarray((unit_vectors(directions_deg) @ unit_vectors(grid_deg).T).argmax(axis=1))


def mirror_rows(grid_deg: Floats) -> Rows:
    """Returns, for each direction of the grid, the row of its left-right mirror image."""
    return nearest_rows(grid_deg, grid_deg * [-1, 1])


def neighbour_rows(grid_deg: Floats, count: int) -> Rows:
    """Returns, for each direction of the grid, the `count` nearest rows, starting with its own."""
    vectors = unit_vectors(grid_deg)
    return np.argsort(-(vectors @ vectors.T).round(9), axis=1, kind="stable")[:, :count].copy()


def direction_codes(grid_deg: Floats) -> NDArray[np.float32]:
    """Encodes each direction as 26 radial basis function values, centred on the directions of a
    cube's faces, edges and corners.

    A network learns from these more easily than from angles.
    """
    cosines = unit_vectors(grid_deg) @ cube_vectors().T
    return np.asarray(2 * np.exp(6 * (cosines - 1)), np.float32)
