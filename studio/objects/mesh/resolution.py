"""Chooses how finely a shape is cut, and refuses what would not fit in memory."""

import numpy as np

from treadle.engine.errors import TreadleError, checked_integer
from treadle.studio.objects.fem import hexahedron
from treadle.studio.objects.mesh.shape import Box, Shape
from treadle.studio.objects.mesh.voxels import Grid, keys_of, layers

RESOLUTIONS = (2, 512)
USUAL_FREEDOMS, THIN_WALL_FREEDOMS, MAX_FREEDOMS = 12_000, 48_000, 120_000
# A curved wall that fills less of its cells than this comes out too stiff.
MIN_FILL = 0.12
FREEDOMS_PER_CELL = 12  # in a large solid; more at a surface
SURVEY_RAYS = 34


def survey(shape: Shape, grid: Grid) -> tuple[int, float]:
    """About how many degrees of freedom the grid has, and how full its cells are."""
    spans = grid.spans(shape.solid, SURVEY_RAYS)
    z, span = layers(spans, 1)
    cells = np.unique(keys_of(np.column_stack([spans.columns[span], z])))
    nodes = np.unique(2 * cells[:, None] + keys_of(hexahedron.NODES))
    volume = (spans.stops - spans.starts).sum() / SURVEY_RAYS
    return 3 * len(nodes), float(volume / max(len(cells), 1))


def finest_within(shape: Shape, box: Box, most_freedoms: int) -> Grid:
    """Found from below, so that nothing much larger is ever tried."""
    fits, too_fine, trial = RESOLUTIONS[0], RESOLUTIONS[1] + 1, 8
    while too_fine - fits > max(1, fits // 30):
        freedoms, _ = survey(shape, Grid(box, trial))
        fits, too_fine = (trial, too_fine) if freedoms <= most_freedoms else (fits, trial)
        growth = min((most_freedoms / max(freedoms, 1)) ** 0.4, 2)
        trial = int(np.clip(round(trial * growth), fits + 1, too_fine - 1))
    return Grid(box, fits)


def chosen_grid(shape: Shape, resolution: int | None) -> Grid:
    box = Box.around(shape.solid)
    if resolution is None:
        grid = finest_within(shape, box, USUAL_FREEDOMS)
        freedoms, fill = survey(shape, grid)
        if fill < MIN_FILL:
            wanted = freedoms * (MIN_FILL / max(fill, 1e-3)) ** 2
            grid = finest_within(shape, box, int(min(wanted, THIN_WALL_FREEDOMS)))
    else:
        grid = Grid(box, checked_integer("resolution", resolution, *RESOLUTIONS))
        spans = grid.spans(shape.solid, 1)  # a cheap look first: a survey's cost grows with volume
        least = FREEDOMS_PER_CELL * np.maximum(spans.stops - spans.starts, 0.5).sum()
        if least > 2 * MAX_FREEDOMS or survey(shape, grid)[0] > MAX_FREEDOMS:
            raise TreadleError(
                f"resolution {resolution} gives {shape.name} more than {MAX_FREEDOMS:,} degrees "
                f"of freedom, which is the limit. Use "
                f"{finest_within(shape, box, MAX_FREEDOMS).resolution} or less."
            )
    if not survey(shape, grid)[0]:
        raise TreadleError(
            f"{shape.name} is too thin to be found at resolution {grid.resolution}. Raise "
            "--resolution, or give it a thicker wall with --wall-m."
        )
    return grid
