"""Roads and rigs for the bike."""

import numpy as np
from PIL import Image


def ridge_map(path, distance_m, width_m=20, thickness_m=0.02):
    """Level ground with one ridge across it, at 2 mm a pixel."""
    heights = np.zeros((4, round(500 * width_m)), np.uint16)
    heights[:, round(500 * distance_m) : round(500 * (distance_m + thickness_m))] = 65535
    Image.fromarray(heights).save(path)
    return path


def felt_at_s(shaker, rate_hz, expected_s, reach_s=0.045):
    """When the bump that is near this time first reaches half of its peak."""
    start = round((expected_s - reach_s) * rate_hz)
    near = np.abs(shaker[start : start + round(2 * reach_s * rate_hz)])
    assert near.max() > 0.02, "there is no bump"
    return (start + np.argmax(near > near.max() / 2)) / rate_hz


def repeated(name, value, until_s, every_s, from_s=0.0):
    return [(float(time_s), name, value) for time_s in np.arange(from_s, until_s, every_s)]
