"""Chooses the resolution of the voxel grid for a shape, and rejects a resolution whose finite
element model would not fit in memory.
"""

import numpy as np

from treadle.engine.errors import TreadleError, checked_integer
from treadle.studio.objects.mesh.reference_cell import NODES
from treadle.studio.objects.mesh.shape import Box, Shape
from treadle.studio.objects.mesh.voxels import Grid, keys_of, layers

RESOLUTIONS = (2, 512)
# Sizes of the finite element problem, in degrees of freedom (DOFs).
DEFAULT_DOFS, THIN_WALL_DOFS, MAX_DOFS = 12_000, 48_000, 120_000
# A curved wall that fills less of its cells than this comes out too stiff.
MIN_FILL = 0.12
DOFS_PER_CELL = 12  # in a large solid; more at a surface
SURVEY_RAYS = 34


def survey(shape: Shape, grid: Grid) -> tuple[int, float]:
    """Estimates the number of finite element degrees of freedom that the shape has on this grid,
    and the mean fraction of an occupied cell that it fills.
    """
    spans = grid.spans(shape.solid, SURVEY_RAYS)
    z, span = layers(spans, 1)
    cells = np.unique(keys_of(np.column_stack([spans.columns[span], z])))
    nodes = np.unique(2 * cells[:, None] + keys_of(NODES))
    volume = (spans.stops - spans.starts).sum() / SURVEY_RAYS
    return 3 * len(nodes), float(volume / max(len(cells), 1))


def finest_within(shape: Shape, box: Box, max_dofs: int) -> Grid:
    """Returns the finest grid on which the shape has at most `max_dofs` degrees of freedom.

    The search goes from coarse to fine, so that it never evaluates a much larger grid.
    """
    fits, too_fine, trial = RESOLUTIONS[0], RESOLUTIONS[1] + 1, 8
    while too_fine - fits > max(1, fits // 30):
        dofs, _ = survey(shape, Grid(box, trial))
        fits, too_fine = (trial, too_fine) if dofs <= max_dofs else (fits, trial)
        growth = min((max_dofs / max(dofs, 1)) ** 0.4, 2)
        trial = int(np.clip(round(trial * growth), fits + 1, too_fine - 1))
    return Grid(box, fits)


def chosen_grid(shape: Shape, resolution: int | None) -> Grid:
    """Returns the grid on which to voxelise the shape: at `resolution` or, if that is None, at a
    resolution chosen from the shape's size in degrees of freedom and the thinness of its walls.

    Raises TreadleError if the grid is too fine for memory, or too coarse to find the shape.
    """
    box = Box.around(shape.solid)
    if resolution is None:
        grid = finest_within(shape, box, DEFAULT_DOFS)
        dofs, fill = survey(shape, grid)
        if fill < MIN_FILL:
            wanted = dofs * (MIN_FILL / max(fill, 1e-3)) ** 2
            grid = finest_within(shape, box, int(min(wanted, THIN_WALL_DOFS)))
    else:
        grid = Grid(box, checked_integer("resolution", resolution, *RESOLUTIONS))
        spans = grid.spans(shape.solid, 1)  # a cheap look first: a survey's cost grows with volume
        min_dofs = DOFS_PER_CELL * np.maximum(spans.stops - spans.starts, 0.5).sum()
        if min_dofs > 2 * MAX_DOFS or survey(shape, grid)[0] > MAX_DOFS:
            raise TreadleError(
                f"resolution {resolution} gives {shape.name} more than {MAX_DOFS:,} degrees "
                f"of freedom, which is the limit. Use "
                f"{finest_within(shape, box, MAX_DOFS).resolution} or less."
            )
    if not survey(shape, grid)[0]:
        raise TreadleError(
            f"{shape.name} is too thin to be found at resolution {grid.resolution}. Raise "
            "--resolution, or give it a thicker wall with --wall-m."
        )
    return grid
