"""Simulates a listener, who answers a calibration's comparisons by the ears of a measured set."""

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
    """A SimulatedListener rates pairs, preferring the set that is nearer to `ears` along the route.

    `ears` are cues on the blender's grid. A fraction `wrong` of the answers is the opposite of what
    was heard. `coarseness` multiplies the noise and the thresholds.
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
        """Returns the RMS distance of a blend's cues from the listener's own, at these rows."""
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
    """Answers the calibration as a listener with the ears `target`, up to `comparisons` in all.

    Returns the log-spectral distance of the best set from `target`, before and after.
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
