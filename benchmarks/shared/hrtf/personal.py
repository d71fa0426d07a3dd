"""Runs a simulated listener through the calibration of a personal HRTF."""

from collections.abc import Iterator

import numpy as np

from benchmarks.shared.hrtf.rivals import HybridCma
from treadle.cli.hrtf.calibrate import DEFAULT_COMPARISONS
from treadle.plugins.binaural.sphere import Floats
from treadle.studio.personal_hrtf.calibration import Pair
from treadle.studio.personal_hrtf.cues import (
    LAG_UNIT_S,
    Cues,
)
from treadle.studio.personal_hrtf.listener import SimulatedListener
from treadle.studio.personal_hrtf.optimiser import Optimiser
from treadle.studio.personal_hrtf.route import Route
from treadle.studio.personal_hrtf.space import Space


def rms(values: Floats) -> float:
    """Returns the root mean square of all the values."""
    return float(np.sqrt(np.mean(values**2)))


def delay_error_s(one: Cues, other: Cues) -> float:
    """Returns the RMS difference between the interaural delays of two sets of cues."""
    return 2 * LAG_UNIT_S * rms((one - other)[..., 0])


def calibrated(
    optimiser: Optimiser | HybridCma,
    space: Space,
    listener: SimulatedListener,
    seed: int,
    counts: tuple[int, ...] = (DEFAULT_COMPARISONS,),
) -> Iterator[tuple[int, Cues]]:
    """Runs an HRTF calibration with a simulated listener.

    After each number of comparisons in `counts`, it yields that number and the best cues so far.
    """
    rng = np.random.default_rng(seed)
    for number in range(1, counts[-1] + 1):
        pair = Pair(number, Route.drawn(rng), optimiser.propose(rng), space.blender)
        optimiser.learn(pair.route, *pair.blends, listener.rate(pair))
        if number in counts:
            yield number, space.blender.cues(optimiser.best())
