"""Defines the path around the head that the sound of a comparison is meant to follow."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from treadle.plugins.binaural.sphere import Floats, directions_of, unit_vectors

DURATION_S = 4.0
STOPS = 5
# The optimiser and the simulated listener look at this many moments of a route.
MOMENTS = 48
SIDES = {0: "ahead", 45: "ahead left", 90: "left", 135: "behind left", 180: "behind"}
SIDES |= {
    360 - angle: side.replace("left", "right") for angle, side in SIDES.items() if angle % 180
}
HEIGHTS = {-35: "low", 0: "level", 35: "raised", 65: "high"}
OVERHEAD_FRACTION = 1 / 3


@dataclass(frozen=True)
class Route:
    """A Route is a sound's path around the head, through waypoints given as azimuth and elevation.

    The sound passes the waypoints at equal intervals, and moves along great circles between them.
    """

    stops_deg: tuple[tuple[int, int], ...]
    duration_s = DURATION_S

    @classmethod
    def drawn(cls, random: np.random.Generator) -> Self:
        """Returns a random route: round the head at changing heights, or over the top."""
        if random.random() < OVERHEAD_FRACTION:
            front = int(random.choice([0, 0, 45, 315]))
            back = (180 - front) % 360
            middle = (front, 65) if random.random() < 0.5 else (back, 65)
            stops = [(front, -35), (front, 35), middle, (back, 35), (back, -35)]
        else:
            azimuths = (45 * random.integers(8) + 90 * np.arange(STOPS)) % 360
            elevations = random.choice(list(HEIGHTS), STOPS)
            stops = list(zip(azimuths.tolist(), elevations.tolist(), strict=True))
        return cls(tuple(stops if random.random() < 0.5 else stops[::-1]))

    def directions_deg(self, times_s: ArrayLike) -> Floats:
        """Returns the sound's azimuth and elevation at each time, in rows.

        Before the start and after the end it stays put.
        """
        stops = unit_vectors(self.stops_deg)
        place = np.clip(np.asarray(times_s) / self.duration_s, 0, 1) * (len(stops) - 1)
        leg = np.minimum(place.astype(int), len(stops) - 2)
        angles = np.arccos((stops[:-1] * stops[1:]).sum(axis=1).clip(-1, 1 - 1e-9))[leg]
        # Spherical interpolation. Its usual divisor is left out, as only the direction counts.
        to_go, gone = np.sin(angles * [1 - place + leg, place - leg])[..., None]
        return directions_of(to_go * stops[leg] + gone * stops[leg + 1])

    def moments_deg(self) -> Floats:
        """Returns the sound's azimuth and elevation at 48 equally spaced times along the route."""
        return self.directions_deg(np.linspace(0, self.duration_s, MOMENTS))

    def __str__(self) -> str:
        return " > ".join(f"{SIDES[side]}, {HEIGHTS[height]}" for side, height in self.stops_deg)
