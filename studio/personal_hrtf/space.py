"""Finds the principal axes on which a generator's heads differ, and the variance on each."""

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.plugins.binaural.sphere import Floats
from treadle.studio.personal_hrtf.cues import HEARD_CHANNELS, Cues
from treadle.studio.personal_hrtf.generator import Blender
from treadle.studio.personal_hrtf.grid import mirror_rows

MAX_AXES = 80
# An audible step along a narrower axis would take the decoder far from all that it has learned.
MIN_AXIS_DB = 0.5


class Space:
    """A Space holds the principal axes of the decoded heads, along which a calibration searches.

    A point in it is its distance along each axis, in dB RMS.
    """

    def __init__(self, blender: Blender) -> None:
        self.blender = blender
        rows = np.arange(len(blender.directions_deg))
        left = np.stack(
            [blender.left_ear(alone, rows)[:, :HEARD_CHANNELS] for alone in np.eye(blender.heads)]
        )
        right = np.roll(left, blender.heads // 2, axis=0)[:, mirror_rows(blender.directions_deg)]
        heads = np.stack([left, right], axis=2)
        self.mean: Cues = heads.mean(axis=0)
        departures = (heads - self.mean).reshape(len(heads), -1)
        products = (departures @ departures.T).astype(float) / departures.shape[1]
        # The blend that moves by 1 dB along each axis.
        self._steps = principal_steps(products)[:, :MAX_AXES]
        if not self._steps.size:
            raise TreadleError("the generator's heads sound alike: train it on different people.")
        self.variances = held_out_variances(products, self._steps.shape[1])
        self.axes: Cues = (self._steps.T.astype(np.float32) @ departures).reshape(
            -1, *self.mean.shape
        )

    def blend(self, point: Floats) -> Floats:
        """Returns the weights of the heads that give this point of the space."""
        return np.asarray(1 / self.blender.heads + self._steps @ point)


def principal_steps(products: Floats) -> Floats:
    """Returns the blend that moves by 1 dB along each principal axis, widest axis first.

    `products` are the inner products of the centred heads.
    """
    sizes, vectors = np.linalg.eigh(products)
    real = sizes > MIN_AXIS_DB**2
    return np.asarray(vectors[:, real] / np.sqrt(sizes[real]))[:, ::-1]


def held_out_variances(products: Floats, count: int) -> Floats:
    """Estimates a new head's variance along each axis, by leaving one person out at a time.

    The heads' own variances would be far too wide on the later axes, which fit their quirks.
    """
    people = len(products) // 2
    squares = np.zeros(count)
    for person in range(people):
        others = np.delete(np.eye(2 * people), [person, person + people], axis=0)
        centre = others.mean(axis=0)
        # Heads are written as blends here, so that `products` gives all their inner products.
        held_out, others = np.eye(2 * people)[person] - centre, others - centre
        place = held_out @ products @ others.T @ principal_steps(others @ products @ others.T)
        squares += np.pad(place**2, (0, count), "edge" if len(place) else "constant")[:count]
    return squares / people + 1e-6
