"""Holds the baselines that the personal HRTF's generator and optimiser are measured against."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from treadle.plugins.binaural.sphere import Floats
from treadle.studio.personal_hrtf.cues import Cues
from treadle.studio.personal_hrtf.generator import Blender
from treadle.studio.personal_hrtf.grid import Rows
from treadle.studio.personal_hrtf.heads import Heads
from treadle.studio.personal_hrtf.route import Route
from treadle.studio.personal_hrtf.space import Space

POPULATION = 8
CONTINUITY = 5.0
# The surrogate is local: it fits the latest samples.
MAX_SURROGATE_SAMPLES = 96
SURROGATE_NOISE = 1.0


class PcaGenerator(Blender):
    """A PcaGenerator is a baseline HRTF generator that takes weighted sums of the measured ears'
    spectra in dB, with no neural network.

    The optimiser then searches along the principal components of those spectra.
    """

    def __init__(self, heads: Heads) -> None:
        self._ears = np.moveaxis(heads.left_ears(), 0, -1).copy()
        super().__init__(heads.directions_deg, self._ears.shape[-1], heads.credit, "pca")

    def left_ear(self, blend: Floats, rows: Rows) -> Cues:
        """Returns the left ear's cues at the directions `rows`, for a blend of the heads."""
        ears = self._ears if len(rows) == len(self._ears) else self._ears[rows]
        blended = (ears.reshape(-1, self.heads) @ blend.astype(np.float32)).reshape(len(rows), -1)
        return blended[rows] if ears is self._ears else blended


def absolute_costs(samples: Floats, ratings: list[int]) -> Floats:
    """Returns an absolute cost for each sample, by least squares from the relative ratings of
    consecutive pairs of samples.

    These are equations 5.8 to 5.11 of Yamamoto (2017), with the weights of each sample's neighbours
    normalised to sum to 1.
    """
    distances = cdist(samples, samples)
    nearness = 1 - distances / distances.sum(axis=1, keepdims=True) - np.eye(len(samples))
    rough = np.eye(len(samples)) - nearness / nearness.sum(axis=1, keepdims=True)
    pairs = np.kron(np.eye(len(ratings)), [1, -1])
    wanted = np.concatenate([(np.array(ratings) - 3) / 2, np.zeros(len(samples))])
    return np.linalg.lstsq(np.vstack([pairs, np.sqrt(CONTINUITY) * rough]), wanted, rcond=None)[0]


class HybridCma:
    """A HybridCma is a baseline optimiser: CMA-ES with a Gaussian process as a surrogate, as in
    algorithm 1 of Yamamoto (2017).

    The surrogate ranks each generation, and the mean then moves down the surrogate's gradient by at
    most `reach` step sizes. It has the same methods as Treadle's Optimiser.
    """

    def __init__(
        self, start: Floats, step: float, reach: float, blend: Callable[[Floats], Floats], seed: int
    ) -> None:
        with warnings.catch_warnings(action="ignore"):
            import cma

        rng = np.random.default_rng(seed)
        options = {"popsize": POPULATION, "verbose": -9, "seed": np.nan, "CMA_mirrors": 0}
        options["randn"] = lambda *shape: rng.standard_normal(shape)
        self._cma = cma.CMAEvolutionStrategy(start, step, options)
        self._blend, self._reach = blend, reach
        self._samples: list[Floats] = list(self._cma.ask())
        self._ratings: list[int] = []

    @classmethod
    def on_weights(cls, space: Space, seed: int, step: float = 3, reach: float = 1) -> "HybridCma":
        """Returns a HybridCma that searches over the blend weights of the heads, as Yamamoto (2017)
        does.

        The weights run from 0 to 10, and are divided by their sum.
        """

        def blend(point: Floats) -> Floats:
            weights = point.clip(1e-6, 10)
            return weights / weights.sum()

        return cls(np.full(space.blender.heads, 1.0), step, reach, blend, seed)

    @classmethod
    def on_axes(
        cls, space: Space, seed: int, step: float = 0.25, reach: float = 1.5
    ) -> "HybridCma":
        """Returns a HybridCma that searches along the principal axes of `space`, each scaled by its
        standard deviation."""
        widths = np.sqrt(space.variances)
        return cls(0 * widths, step, reach, lambda point: space.blend(point * widths), seed)

    def propose(self, _: np.random.Generator) -> tuple[Floats, Floats]:
        """Returns the next two blends of HRTFs for the listener to compare."""
        a, b = self._samples[2 * len(self._ratings) :][:2]
        return self._blend(a), self._blend(b)

    def learn(self, _route: Route, _a: Floats, _b: Floats, rating: int) -> None:
        """Stores the rating of the last pair, and starts a new generation once all are rated."""
        self._ratings.append(rating)
        if 2 * len(self._ratings) == len(self._samples):
            self._next_generation()

    def best(self) -> Floats:
        """Returns the blend at the mean of the search distribution."""
        return self._blend(self._cma.mean)

    def _next_generation(self) -> None:
        """Fits the surrogate to the ratings, updates CMA-ES with it, and draws new samples."""
        samples = np.array(self._samples[-MAX_SURROGATE_SAMPLES:])
        costs = absolute_costs(samples, self._ratings[-MAX_SURROGATE_SAMPLES // 2 :])
        squares = cdist(samples, samples, "sqeuclidean")
        width = np.median(squares)
        kernel = np.exp(-squares / width)
        noisy = kernel + SURROGATE_NOISE * np.eye(len(costs))
        weights = np.linalg.solve(noisy, costs / (costs.std() + 1e-9))

        def surrogate(point: Floats) -> tuple[float, Floats]:
            terms = weights * np.exp(-((samples - point) ** 2).sum(axis=1) / width)
            return terms.sum(), 2 / width * terms @ (samples - point)

        self._cma.tell(self._samples[-POPULATION:], (kernel @ weights)[-POPULATION:].tolist())
        mean = self._cma.mean
        move = minimize(surrogate, mean, jac=True, method="L-BFGS-B").x - mean
        limit = self._reach * self._cma.sigma
        self._cma.mean = mean + move * min(1, limit / (np.linalg.norm(move) + 1e-12))
        self._samples += self._cma.ask()
