"""Holds the example of the Bike."""

import numpy as np
from PIL import Image

from treadle import plugins

CONTROL = [
    (0.3, "steered_bike.surface", "leaves"),
    (0.35, "steered_bike.heartbeat", 1),
    *[(0.4 + 0.02 * frame, "steered_bike.speed_mps", 4) for frame in range(10)],
    *[(0.4 + 0.02 * frame, "steered_bike.texture_u", 0.041 * frame) for frame in range(10)],
    *[(0.7 + 0.02 * frame, "steered_bike.height", frame % 3 / 4) for frame in range(10)],
    (1.0, "steered_bike.wheel_rad_s", 20),
]


def add(patch, folder):
    """Adds one Bike that a game takes over, and one that listens for wheel pulses."""
    rough = np.random.default_rng(0).integers(0, 65536, (48, 64), np.uint16)
    Image.fromarray(rough).save(folder / "rough-road.png")
    steered = plugins.Bike(heightmap=folder / "rough-road.png", cruise_mps=5, name="steered_bike")
    pulsed = plugins.Bike(patch.mics(1), cruise_mps=3, name="pulsed_bike")
    patch.shaker(steered)
    for bike in (steered, pulsed):
        patch.headphones(plugins.Gain(list(bike.tyre_signals.values()), gain_db=-40))
