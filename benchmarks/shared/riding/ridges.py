"""Makes inputs for the bicycle simulation (a height map with one ridge, and repeated control
messages), and finds the time of a bump in the shaker's output."""

from pathlib import Path

import numpy as np
from PIL import Image

from treadle.engine.native import Samples

PIXELS_PER_M = 500
MAP_WIDTH_M = 20


def ridge_map(path: Path, distance_m: float, thickness_m: float = 0.02) -> Path:
    """Writes a height map of level ground with one ridge across it, and returns its path."""
    heights = np.zeros((4, PIXELS_PER_M * MAP_WIDTH_M), np.uint16)
    start, end = (round(PIXELS_PER_M * at_m) for at_m in (distance_m, distance_m + thickness_m))
    heights[:, start:end] = 65535
    Image.fromarray(heights).save(path)
    return path


def felt_at_s(shaker: Samples, rate_hz: float, expected_s: float, reach_s: float = 0.045) -> float:
    """Returns the time at which the shaker's signal first reaches half of its peak within `reach_s`
    of `expected_s`. It raises if there is no bump there."""
    start = round((expected_s - reach_s) * rate_hz)
    near = np.abs(shaker[start : start + round(2 * reach_s * rate_hz)])
    if near.max() < 0.02:
        raise RuntimeError(f"there is no bump near {expected_s} s")
    return float(start + np.argmax(near > near.max() / 2)) / rate_hz


def repeated(
    name: str, value: float, until_s: float, every_s: float
) -> list[tuple[float, str, float]]:
    """Returns control file rows that send one value every `every_s`, as a game or a bicycle's
    sensors would."""
    return [(float(time_s), name, value) for time_s in np.arange(0, until_s, every_s)]
