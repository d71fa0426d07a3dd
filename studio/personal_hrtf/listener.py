"""Simulates a listener in an HRTF calibration, who rates each A/B comparison by the distance of the
two sets from a given measured set.
"""

from collections.abc import Callable

import numpy as np

from treadle.plugins.binaural import Hrtf
from treadle.plugins.binaural.sphere import Floats
from treadle.studio.personal_hrtf.calibration import Calibration, Pair
from treadle.studio.personal_hrtf.cues import Cues, cues_of, heard, spectral_distance_db
from treadle.studio.personal_hrtf.generator import Blender
from treadle.studio.personal_hrtf.grid import Rows, nearest_rows

SAME = 3
# In dB of distance: the noise of a judgement, and where a set is "better" and "much better".
NOISE, BETTER, MUCH_BETTER = 0.1, 0.15, 0.6


class SimulatedListener:
    """A SimulatedListener rates A/B pairs of HRTF sets, preferring the set that is nearer to its
    own HRTFs at the directions that the test sound passes.

    `ears` holds its own HRTF cues, on the blender's grid of directions. A fraction `wrong` of the
    ratings is reversed. `coarseness` multiplies the judgement noise and the rating thresholds.
    """

    def __init__(
        self,
        ears: Cues,
        blender: Blender,
        *,
        wrong: float = 0.1,
        coarseness: float = 1.0,
        seed: int = 0,
    ) -> None:
        self._ears, self._blender = ears, blender
        self._wrong, self._coarseness, self._seed = wrong, coarseness, seed

    def distance(self, blend: Floats, rows: Rows) -> float:
        """Returns the RMS distance between the HRTF cues generated from `blend` and the listener's
        own, over the grid directions that `rows` indexes.
        """
        errors = heard(self._blender.cues(blend, rows) - self._ears[rows])
        return float(np.sqrt(np.mean(errors**2)))

    def rate(self, pair: Pair) -> int:
        """Returns a noisy rating of the pair, from 1 (A is much better) to 5 (B is)."""
        # The last number keeps this random stream apart from the one that drew the pair.
        random = np.random.default_rng([self._seed, pair.number, 1])
        rows = nearest_rows(self._blender.directions_deg, pair.route.moments_deg())
        a, b = (self.distance(blend, rows) for blend in pair.blends)
        lead = (a - b) / self._coarseness
        edges = [-MUCH_BETTER, -BETTER, BETTER, MUCH_BETTER]
        rating = 1 + int(np.searchsorted(edges, lead + random.normal(0, NOISE)))
        if random.random() >= self._wrong:
            return rating
        return int(random.choice([1, 2, 4, 5])) if rating == SAME else 2 * SAME - rating


def simulate_listener(
    calibration: Calibration,
    target: Hrtf,
    comparisons: int,
    progress: Callable[[float], None] = lambda fraction: None,
) -> tuple[float, float]:
    """Answers a calibration's comparisons as a simulated listener whose true HRTFs are `target`,
    until `comparisons` have been answered in all.

    Returns the log-spectral distance in dB between the calibration's best set and `target`, before
    and after.
    """
    grid_deg = calibration.generator.directions_deg
    ears = cues_of(target, grid_deg)

    def distance_db() -> float:
        return spectral_distance_db(cues_of(calibration.best(), grid_deg), ears)

    before_db = distance_db()
    listener = SimulatedListener(ears, calibration.generator, seed=calibration.seed)
    while calibration.answered < comparisons:
        calibration.answer(listener.rate(calibration.pair))
        progress(calibration.answered / comparisons)
    return before_db, distance_db()
