"""Defines the least-squares cost of the stiffness optimisation, which measures how far an object's
modal frequencies and levels are from their targets.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treadle.studio.objects.design.targets import Aims, bark, barks_per_neper
from treadle.studio.objects.mesh.arrays import Reals

LEVEL_WEIGHT = 10.0
SMOOTHNESS_WEIGHT = 1e-5
BLURRED_SMOOTHNESS_WEIGHT = 0.003
# The penalty on a neper of radiation, and how many nepers count as a step of 1 in the stiffness.
RADIATION_WEIGHT, RADIATION_NEPERS = 0.08, 10.0
# How near two modes come before they repel, as a fraction of their eigenvalue.
REPULSION_GAP = 0.004


def half_square(residuals: Reals) -> float:
    """Returns half the sum of the squared residuals."""
    return float(residuals @ residuals / 2)


def radiation_of(variables: Reals, count: int) -> Reals:
    """Returns each mode's radiation gain, the factor from its vibration amplitude to its audible
    amplitude. The last `count` optimisation variables are scaled logarithms of these gains.
    """
    return np.asarray(np.exp(RADIATION_NEPERS * variables[-count:]))


@dataclass(frozen=True, eq=False)
class Objective:
    """An Objective is the least-squares cost that the optimisation of an object's stiffness
    minimises.

    It is half the sum of the squared residuals: pitch errors, relative level errors, and
    regularisation of the variables. The variables are the weights of the basis fields, whose
    Laplacian eigenvalues are `roughness`, followed by one radiation gain for each mode. The
    methods' `gains` have the shape (targets, modes).

    The level of a single mode swings wildly as neighbouring modes mix, while the summed energy of
    several does not. So a search starts by smoothing the energies over `blur` modes, and lowers
    that to 0, which gives the true objective. Where two modes cross, they swap targets and the
    objective jumps, so a search also sets `keeps_apart`, which penalises close frequencies.
    """

    aims: Aims
    roughness: Reals
    blur: float = 0.0
    keeps_apart: bool = False

    def residuals(self, variables: Reals, eigenvalues: Reals, gains: Reals) -> Reals:
        """Returns the residual vector: the pitch errors in Bark, the level errors, the
        regularisation of the variables, and the penalties on modes that are close in frequency.
        """
        aims = self.aims
        pitches = bark(aims.tuned_hz(eigenvalues)[aims.chosen]) - bark(aims.frequencies_hz)
        sizes = self._sizes(gains * radiation_of(variables, len(eigenvalues)))
        levels = np.sqrt(LEVEL_WEIGHT) * (sizes / self._scales(sizes)[0] - self._wanted)
        crowding = self._crowding(eigenvalues)
        return np.concatenate([pitches, levels.ravel(), self._penalties * variables, crowding])

    def slopes(
        self,
        variables: Reals,
        eigenvalues: Reals,
        gains: Reals,
        eigenvalue_slopes: Reals,
        gain_slopes: Reals,
    ) -> Reals:
        """Returns the Jacobian of the residuals with respect to the variables.

        `eigenvalue_slopes` and `gain_slopes` are the derivatives of the eigenvalues and gains with
        respect to the weights of the stiffness basis fields, which run along their last axis.
        """
        chosen, count = self.aims.chosen, len(eigenvalues)
        log_slopes = np.pad(eigenvalue_slopes / eigenvalues[:, None], ((0, 0), (0, count)))
        barks = barks_per_neper(self.aims.tuned_hz(eigenvalues)[chosen])
        tuning_slopes = self.aims.tuning_weights @ log_slopes[chosen]
        pitches = barks[:, None] * (log_slopes[chosen] - tuning_slopes) / 2
        crowding = self._crowding(eigenvalues)[:, None] ** 2 * np.diff(log_slopes, axis=0)

        radiation = radiation_of(variables, count)
        heard, by_radiation = gains * radiation, RADIATION_NEPERS * gains[..., None] * np.eye(count)
        heard_slopes = radiation[:, None] * np.concatenate([gain_slopes, by_radiation], axis=2)
        sizes = self._sizes(heard)
        size_slopes = self._spread @ (heard[..., None] * heard_slopes) / sizes[..., None]
        scales, scale_by_size = self._scales(sizes)
        scale_slopes = scale_by_size[:, None] @ size_slopes
        levels = (size_slopes - (sizes / scales)[..., None] * scale_slopes) / scales[..., None]
        levels = np.sqrt(LEVEL_WEIGHT) * levels.reshape(gains.size, -1)
        return np.vstack([pitches, levels, np.diag(self._penalties), -crowding / REPULSION_GAP])

    @cached_property
    def _spread(self) -> Reals:
        """Returns the matrix that blurs energy over neighbouring modes.

        Its long tails draw energy towards where it is wanted from many modes away.
        """
        modes = np.arange(self.aims.levels.shape[1])
        spread = np.exp(-abs(modes[:, None] - modes) / max(self.blur, 1e-3))
        return np.asarray(spread / spread.sum(axis=1, keepdims=True))

    @cached_property
    def _wanted(self) -> Reals:
        """Returns the target level of each mode at each tap point, with the shape (targets, modes),
        smoothed over neighbouring modes in the same way as the actual levels.
        """
        return self._sizes(self.aims.levels)

    @cached_property
    def _penalties(self) -> Reals:
        """Returns the factor that turns each variable into its regularising residual."""
        weight = SMOOTHNESS_WEIGHT + BLURRED_SMOOTHNESS_WEIGHT * self.blur
        radiation = np.full(self.aims.levels.shape[1], RADIATION_WEIGHT * RADIATION_NEPERS**2)
        return np.asarray(np.sqrt(np.concatenate([weight * self.roughness, radiation])))

    def _crowding(self, eigenvalues: Reals) -> Reals:
        """Returns a residual for each pair of neighbouring modes, larger as they come closer."""
        return np.asarray(self.keeps_apart / (1 + np.diff(np.log(eigenvalues)) / REPULSION_GAP))

    def _sizes(self, gains: Reals) -> Reals:
        """Returns the magnitudes of the gains, blurred over neighbouring modes."""
        return np.asarray(np.sqrt(gains**2 @ self._spread.T + 1e-24))

    def _scales(self, sizes: Reals) -> tuple[Reals, Reals]:
        """Returns the normalising factor of each target's modal magnitudes `sizes`, and its
        derivative with respect to each magnitude.

        The factor is the largest magnitude or, with `blur`, the ratio of the actual to the wanted
        RMS.
        """
        if self.blur:
            scales = np.sqrt((sizes**2).sum(axis=1) / (self._wanted**2).sum(axis=1))[:, None]
            return scales, scales * sizes / (sizes**2).sum(axis=1, keepdims=True)
        return sizes.max(axis=1, keepdims=True), np.eye(sizes.shape[1])[sizes.argmax(axis=1)]
