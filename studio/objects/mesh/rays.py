"""Casts parallel rays through a mesh, and finds where they run inside the solid."""

from dataclasses import dataclass

import numpy as np

from treadle.studio.objects.mesh.arrays import Indices, Reals, runs

SCAN_LINES_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Spans:
    """Spans holds the intervals in which rays parallel to z lie inside a solid, in units of grid
    cells.

    For each interval, `columns` is the (x, y) index of its column of cells, and `rays` is its ray's
    index among the positions that `lattice` returns.
    """

    columns: Indices
    rays: Indices
    starts: Reals
    stops: Reals


def lattice(count: int) -> Reals:
    """Returns the (x, y) positions of `count` rays within a unit grid cell, as a Fibonacci lattice.

    `count` must be a Fibonacci number. No two rays share an x or a y, so even a wall that is
    parallel to the rays is measured to 1/count of a cell.
    """
    rays = np.arange(count)
    return (np.column_stack([rays, rays * round(count * 0.618034) % count]) + 0.5) / count


def cast(corners: Reals, count: int) -> Spans:
    """Casts `count` rays along z through each column of grid cells, and returns the intervals in
    which they are inside a closed mesh.

    `corners` holds the vertices of each triangle, in units of cells. A point is inside if its
    winding number is not zero.
    """
    a, b, c = corners.transpose(1, 0, 2)
    facing = np.where(np.cross(b - a, c - a)[:, 2] > 0, 1, -1)
    # In the same order for both faces at an edge, so they round alike and no ray slips through.
    order = np.lexsort(corners.transpose(2, 0, 1)[::-1], axis=1)
    corners = np.take_along_axis(corners, order[..., None], axis=1)
    first, last = np.ceil(corners[:, ::2, 0].T * count - 0.5).astype(np.int64)
    batches = np.flatnonzero(np.diff(np.cumsum(last - first) // SCAN_LINES_AT_ONCE)) + 1
    hits = [
        _hits(corners[each], facing[each], *runs(first[each], last[each]), count)
        for each in np.split(np.arange(len(corners)), batches)
    ]
    lines, rows, depths, winding_steps = (np.concatenate(each) for each in zip(*hits, strict=True))
    order = np.lexsort((depths, rows, lines))
    lines, rows, depths, winding_steps = (
        lines[order],
        rows[order],
        depths[order],
        winding_steps[order],
    )
    same_ray = (np.diff(lines) == 0) & (np.diff(rows) == 0)
    windings = np.cumsum(winding_steps)
    ray_starts = np.maximum.accumulate(np.arange(len(winding_steps)) * np.r_[0, ~same_ray])
    windings -= (windings - winding_steps)[ray_starts]
    inside = np.flatnonzero(same_ray & (windings[:-1] != 0) & (np.diff(depths) > 1e-9))
    columns = np.column_stack([lines[inside] // count, rows[inside]])
    return Spans(columns, lines[inside] % count, depths[inside], depths[inside + 1])


def _hits(
    corners: Reals, facing: Indices, lines: Indices, faces: Indices, count: int
) -> tuple[Indices, Indices, Reals, Indices]:
    """Finds the intersections of the z-parallel rays with a mesh's triangles, by scan conversion.

    `lines` and `faces` pair each scan line (a plane of constant x that holds rays) with a triangle
    that it crosses. Returns four arrays over the intersections: the scan line, the cell index in y,
    the z coordinate, and the sign of the triangle's normal along z.
    """
    x = (lines[:, None] + 0.5) / count
    left, middle, right = corners[faces].transpose(1, 0, 2)

    def crossing(start: Reals, end: Reals) -> Reals:
        """Returns y and z of the points where the triangle edges from `start` to `end` cross the
        scan lines, which are planes of constant x.
        """
        fraction = (x - start[:, :1]) / np.maximum(end[:, :1] - start[:, :1], 1e-300)
        return np.asarray(start[:, 1:] + fraction * (end - start)[:, 1:])

    early = lines[:, None] < np.ceil(middle[:, :1] * count - 0.5)
    one = crossing(left, right)
    other = crossing(np.where(early, left, middle), np.where(early, middle, right))
    offsets = lattice(count)[lines % count, 1]
    bounds = np.ceil(np.sort([one[:, 0], other[:, 0]], axis=0) - offsets).astype(np.int64)
    rows, hit = runs(*bounds)
    one, other = one[hit], other[hit]
    fractions = np.clip((rows + offsets[hit] - one[:, 0]) / (other[:, 0] - one[:, 0]), 0, 1)
    return lines[hit], rows, one[:, 1] + fractions * (other[:, 1] - one[:, 1]), facing[faces[hit]]
