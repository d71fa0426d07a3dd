"""Computes the principal components of the HRTFs that a generator gives for its measured subjects,
and the variance along each component.
"""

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
    """A Space holds the principal components of the HRTFs that a generator gives for its measured
    subjects, which span the search space of a calibration.

    A point in the space has one coordinate for each component, in dB RMS.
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
        """Converts a point in the space of principal components to the weights over the measured
        subjects that generate it.
        """
        return np.asarray(1 / self.blender.heads + self._steps @ point)


def principal_steps(products: Floats) -> Floats:
    """Returns, as columns, the change in the subjects' blend weights that moves the HRTFs by 1 dB
    RMS along each principal component, in descending order of variance.

    `products` is the Gram matrix of the subjects' mean-centred HRTF cues.
    """
    sizes, vectors = np.linalg.eigh(products)
    real = sizes > MIN_AXIS_DB**2
    return np.asarray(vectors[:, real] / np.sqrt(sizes[real]))[:, ::-1]


def held_out_variances(products: Floats, count: int) -> Floats:
    """Estimates the variance of a new listener's HRTFs along each of the first `count` principal
    components, by leave-one-out cross-validation over people.

    `products` is the Gram matrix of the subjects' mean-centred HRTF cues. The in-sample variances
    would be far too large on the later components, which overfit individuals.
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
