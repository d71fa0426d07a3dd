"""Reads and checks zones, which are the parts of the floor that have grounds of their own."""

import os
from collections.abc import Sequence

from treadle.engine.errors import TreadleError
from treadle.plugins.footsteps.presets import PresetSource

# Rows from the front, each from left to right. None stands for the node's `surface`.
Zones = Sequence[Sequence[PresetSource | None]]


def zones_in_text(text: str) -> Zones:
    """Parses text such as "snow,wood;gravel,metal" into rows of grounds. An empty zone is None."""
    rows = [[cell.strip() or None for cell in row.split(",")] for row in text.split(";")]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise TreadleError(
                f"the zones {text!r} have {len(rows[0])} in row 1 but {len(row)} in row {number}. "
                "Give every row as many, with commas between zones and semicolons between rows: "
                "snow,wood;gravel,metal."
            )
    return rows


def checked_zones(zones: Zones | str | None) -> Zones:
    """Returns the zones as rows of equal length, from rows, text or None, and refuses all else."""
    if zones is None or isinstance(zones, str):
        return zones_in_text(zones or "")
    if not (
        isinstance(zones, list | tuple)
        and zones
        and all(isinstance(row, list | tuple) and len(row) == len(zones[0]) > 0 for row in zones)
    ):
        raise TreadleError(
            "zones must be rows of equal length, from the front of the floor to the back, such as "
            '[["snow", "wood"], ["gravel", "metal"]].'
        )
    return zones


def grounds_in(zones: Zones) -> list[PresetSource]:
    """Returns the grounds that the zones name, row by row."""
    return [cell for row in zones for cell in row if cell is not None]


def numbered(zones: Zones, grounds: list[str]) -> list[list[int]]:
    """Returns the zones as the kernel takes them: each as its index in `grounds`, or -1 for the
    node's `surface`."""
    return [
        [-1 if cell is None else grounds.index(os.fspath(cell)) for cell in row] for row in zones
    ]
