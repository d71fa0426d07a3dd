"""Estimates a listener's HRTFs, as a weighted blend of measured heads, by preference-based Bayesian
optimisation.

A listener is taken to prefer the set that is nearer to their own. The difference of two squared
distances is linear in the unknown head, so a Gaussian belief about the head is a Gaussian process
over all blends, and each answer updates it in closed form (assumed-density filtering).
"""

import itertools

import numpy as np
from scipy.special import ndtr

from treadle.plugins.binaural.sphere import Floats
from treadle.studio.personal_hrtf.cues import heard
from treadle.studio.personal_hrtf.grid import nearest_rows
from treadle.studio.personal_hrtf.route import Route
from treadle.studio.personal_hrtf.space import Space

RATINGS = 5
# How far each set of a pair lies from the best guess.
STEP_DB = 3.5
# Turns a difference of squared distances into one of distances.
TYPICAL_DISTANCE_DB = 5.5
# The fraction of answers that may have nothing to do with what was heard.
LAPSE_RATE = 0.2
# Listeners differ in where they say "better" and "much better", and in how sure they are. Each
# kind has a belief of its own, and counts by how well it has foretold the answers.
BETTER_DB, MUCH_BETTER_DB = (0.02, 0.15, 0.5), (0.2, 0.6, 2.0)
NOISES_DB = (0.12, 0.25, 0.5, 1.0, 2.5, 10.0)


class Optimiser:
    """An Optimiser estimates a listener's HRTFs from their ratings of A/B comparisons, and proposes
    the next pair to compare.

    Its only inputs are each comparison's route, its two blends (weights over the measured heads),
    and the rating, from 1 (A is much better) to 5 (B is much better).
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        kinds = itertools.product(BETTER_DB, MUCH_BETTER_DB, NOISES_DB)
        better, much, self._noises = np.array([k for k in kinds if k[0] < k[1]]).T
        # Between these leads of B lie the five ratings. Infinity would give NaN in `learn`.
        far = np.full_like(much, 1e3)
        self._edges = np.stack([-far, -much, -better, better, much, far])
        self._means = np.zeros((len(much), len(space.variances)))
        self._covariances = np.tile(np.diag(space.variances), (len(much), 1, 1))
        self._log_evidence = np.zeros(len(much))

    def propose(self, random: np.random.Generator) -> tuple[Floats, Floats]:
        """Returns the two blends (weights over the measured heads) to compare next. They lie on
        either side of the posterior mean, along the axis of greatest posterior variance.
        """
        mean, covariance = self._belief()
        step = np.linalg.eigh(covariance)[1][:, -1] * STEP_DB * random.choice([-1, 1])
        return self._space.blend(mean + step), self._space.blend(mean - step)

    def learn(self, route: Route, a: Floats, b: Floats, rating: int) -> None:
        """Updates the posterior over the listener's HRTFs with their rating of the blends `a` and
        `b`.

        There is one posterior for each hypothesis about the listener's rating thresholds and noise.
        Each is approximated by a Gaussian, by moment matching.
        """
        offset, slopes = self._lead_of_b(route, a, b)
        gains = self._covariances @ slopes
        spreads = np.sqrt(gains @ slopes + self._noises**2)
        # The leads that get this rating, in standard deviations from the lead that was expected.
        low, high = (self._edges[rating - 1 : rating + 1] - offset - self._means @ slopes) / spreads
        likelihoods = (1 - LAPSE_RATE) * (ndtr(high) - ndtr(low)) + LAPSE_RATE / RATINGS
        at_low, at_high = (
            (1 - LAPSE_RATE) * np.exp(-np.square([low, high]) / 2) / np.sqrt(2 * np.pi)
        )
        # The slope and the curvature of the log likelihood, by the expected lead.
        pulls = (at_low - at_high) / likelihoods
        narrowing = (pulls**2 + (high * at_high - low * at_low) / likelihoods) / spreads**2
        self._means += gains * (pulls / spreads)[:, None]
        self._covariances -= gains[:, :, None] * (gains * narrowing[:, None])[:, None]
        self._log_evidence += np.log(likelihoods)

    def _lead_of_b(self, route: Route, a: Floats, b: Floats) -> tuple[float, Floats]:
        """Returns the offset and slopes of a linear function that predicts how much nearer the HRTF
        set `b` is than `a` to a listener's own, over the route's directions.

        For a listener at the point x in the space of principal components, the prediction is
        `offset + slopes @ x`, in dB.
        """
        space = self._space
        rows = nearest_rows(space.blender.directions_deg, route.moments_deg())
        mean = heard(space.mean[rows])
        from_a, from_b = (heard(space.blender.cues(it, rows)) - mean for it in (a, b))
        scale = 2 * TYPICAL_DISTANCE_DB * mean.size
        offset = float((from_a**2 - from_b**2).sum()) / scale
        slopes = 2 * np.tensordot(space.axes[:, rows], from_b - from_a, 3).astype(float) / scale
        return offset, slopes

    def best(self) -> Floats:
        """Returns the posterior mean of the listener's HRTFs, as a blend (weights over the measured
        heads).
        """
        return self._space.blend(self._belief()[0])

    def certainty(self) -> float:
        """Returns the fraction of the initial variance that the answers have removed."""
        uncertainty = np.trace(self._belief()[1]) / self._space.variances.sum()
        return float(np.clip(1 - uncertainty, 0, 1))

    def _belief(self) -> tuple[Floats, Floats]:
        """Returns the posterior mean and covariance of the listener's position in the space of
        principal components, marginalised over the hypotheses about their rating thresholds and
        noise.
        """
        weights = np.exp(self._log_evidence - self._log_evidence.max())
        weights /= weights.sum()
        mean = weights @ self._means
        apart = self._means - mean
        return mean, np.tensordot(weights, self._covariances, 1) + (weights * apart.T) @ apart
