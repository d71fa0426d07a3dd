"""How far an object is from what a design aims at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treadle.studio.objects.arrays import Reals
from treadle.studio.objects.targets import Aims, bark, barks_per_neper

LEVEL_WEIGHT = 10.0
SMOOTHNESS_WEIGHT = 1e-5
BLURRED_SMOOTHNESS_WEIGHT = 0.003
# As a share of their eigenvalue: how near two modes come before they repel.
ELBOW_ROOM = 0.004


def half_square(residuals: Reals) -> float:
    return float(residuals @ residuals / 2)


@dataclass(frozen=True, eq=False)
class Objective:
    """Half the sum of the squared residuals: of pitch, of relative level, and of roughness.

    Single levels swing wildly as neighbouring modes mix, and the energy of several does not. So a
    search starts with a `blur`, in modes, and sharpens it to 0, which is the true objective. Where
    two modes cross they swap aims and the objective jumps, so a search also `keeps_apart`.
    `gains` are targets by modes, and `weights` are those of the fields that have `roughness`.
    """

    aims: Aims
    roughness: Reals
    blur: float = 0.0
    keeps_apart: bool = False

    def residuals(self, weights: Reals, eigenvalues: Reals, gains: Reals) -> Reals:
        aims, chosen = self.aims, self.aims.chosen
        pitches = bark(aims.tuned_hz(eigenvalues)[chosen]) - bark(aims.frequencies_hz)
        sizes = self._sizes(gains)
        levels = np.sqrt(LEVEL_WEIGHT) * (sizes / self._scales(sizes)[0] - self._wanted)
        crowding = self._crowding(eigenvalues)
        return np.concatenate([pitches, levels.ravel(), self._penalties * weights, crowding])

    def slopes(
        self, eigenvalues: Reals, gains: Reals, eigenvalue_slopes: Reals, gain_slopes: Reals
    ) -> Reals:
        """Of the residuals. Slopes have a last axis for the weights."""
        aims, chosen = self.aims, self.aims.chosen
        log_slopes = eigenvalue_slopes / eigenvalues[:, None]
        barks = barks_per_neper(aims.tuned_hz(eigenvalues)[chosen])
        pitches = barks[:, None] * (log_slopes[chosen] - log_slopes[chosen[0]]) / 2
        sizes = self._sizes(gains)
        size_slopes = self._spread @ (gains[..., None] * gain_slopes) / sizes[..., None]
        scales, shares = self._scales(sizes)
        scale_slopes = shares[:, None] @ size_slopes
        levels = (size_slopes - (sizes / scales)[..., None] * scale_slopes) / scales[..., None]
        levels = np.sqrt(LEVEL_WEIGHT) * levels.reshape(gains.size, -1)
        crowding = self._crowding(eigenvalues)[:, None] ** 2 * np.diff(log_slopes, axis=0)
        return np.vstack([pitches, levels, np.diag(self._penalties), -crowding / ELBOW_ROOM])

    @cached_property
    def _spread(self) -> Reals:
        """Its long tails draw energy towards where it is wanted from many modes away."""
        modes = np.arange(self.aims.levels.shape[1])
        spread = np.exp(-abs(modes[:, None] - modes) / max(self.blur, 1e-3))
        return np.asarray(spread / spread.sum(axis=1, keepdims=True))

    @cached_property
    def _wanted(self) -> Reals:
        return self._sizes(self.aims.levels)

    @cached_property
    def _penalties(self) -> Reals:
        weight = SMOOTHNESS_WEIGHT + BLURRED_SMOOTHNESS_WEIGHT * self.blur
        return np.asarray(np.sqrt(weight * self.roughness))

    def _crowding(self, eigenvalues: Reals) -> Reals:
        return np.asarray(self.keeps_apart / (1 + np.diff(np.log(eigenvalues)) / ELBOW_ROOM))

    def _sizes(self, gains: Reals) -> Reals:
        return np.asarray(np.sqrt(gains**2 @ self._spread.T + 1e-24))

    def _scales(self, sizes: Reals) -> tuple[Reals, Reals]:
        """What each target's levels are relative to, and its slope by each size."""
        if self.blur:
            scales = np.sqrt((sizes**2).sum(axis=1) / (self._wanted**2).sum(axis=1))[:, None]
            return scales, scales * sizes / (sizes**2).sum(axis=1, keepdims=True)
        return sizes.max(axis=1, keepdims=True), np.eye(sizes.shape[1])[sizes.argmax(axis=1)]
