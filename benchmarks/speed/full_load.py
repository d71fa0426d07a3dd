"""What each block of the patch `everything` costs, as a share of its deadline."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.shared.timing import BLOCK_FRAMES, DEADLINE_S, RATE_HZ, Runner, require_match
from benchmarks.speed.contest import on_path, paths
from treadle import Patch
from treadle.engine.native import Samples
from treadle.patches import everything

MEAN_TARGET, RARE_TARGET = 0.15, 0.35
PEAL_FRAMES = round(everything.PEAL_S * RATE_HZ)
# By the second peal every bell has been struck.
SECOND_PEAL = slice(PEAL_FRAMES, 2 * PEAL_FRAMES)
MIN_RINGING_DB = -110


@dataclass(frozen=True)
class Load:
    """The first two are those of the best run."""

    mean: float
    rare: float  # the 99.9th percentile
    # The same of each block's lowest cost. Runs do the same work, so that leaves interruptions out.
    undisturbed_rare: float


def whole_patch() -> Runner:
    patch = Patch(input_channels=0)
    everything.build(patch)
    return Runner(patch)


@functools.cache
def bells_alone() -> NDArray[np.float64]:
    """The sum of the bells, each of which must ring in every twentieth of a second."""
    total = np.zeros((PEAL_FRAMES, 2))
    for note in everything.PEAL:
        patch = Patch()
        patch.headphones(everything.bells([note]))
        total += (solo := Runner(patch).run(SECOND_PEAL.stop)[1][SECOND_PEAL, :2])
        faintest = solo.reshape(-1, 2 * RATE_HZ // 20).std(axis=1).min()
        if not faintest > 10 ** (MIN_RINGING_DB / 20):
            raise RuntimeError(f"the bell on key {note[1]} dies before it is struck again")
    return total


def without_bells() -> Samples:
    runner = whole_patch()
    runner.host.set("bells.gain_db", -120)
    return runner.run(SECOND_PEAL.stop)[1]


def require_all_bells(output: Samples) -> None:
    """Muting the bells must take the sum of all 64 out of the sound."""
    bells = output[SECOND_PEAL, :2] - without_bells()[SECOND_PEAL, :2]
    require_match("everything", bells, bells_alone(), -60)


def block_shares() -> NDArray[np.float64]:
    """Over one whole song. Each block's cost includes a microsecond of Python."""
    runner = whole_patch()
    blocks = [runner.run(BLOCK_FRAMES) for _ in range(round(everything.SONG_S / DEADLINE_S))]
    require_all_bells(np.concatenate([output for _, output in blocks]))
    return np.array([cpu_s for cpu_s, _ in blocks]) / DEADLINE_S


def load_of(runs: list[NDArray[np.float64]]) -> Load:
    rare = functools.partial(np.quantile, q=0.999)
    best = min(runs, key=rare)
    return Load(best.mean(), rare(best), rare(np.min(runs, axis=0)))


def measure(rounds: int) -> dict[str, Load]:
    turns = [
        {name: on_path(simd, block_shares) for name, simd in paths().items()} for _ in range(rounds)
    ]
    return {name: load_of([turn[name] for turn in turns]) for name in paths()}
