"""Measures what each block of the patch `everything` costs, as a fraction of its deadline."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.shared.timing import BLOCK_FRAMES, DEADLINE_S, RATE_HZ, Runner, require_match
from benchmarks.speed.contest import on_path, paths
from treadle import Patch
from treadle.engine.native import Samples
from treadle.patches import everything

PEAL_FRAMES = round(everything.PEAL_S * RATE_HZ)
# By the second peal every bell has been struck.
SECOND_PEAL = slice(PEAL_FRAMES, 2 * PEAL_FRAMES)
MIN_RINGING_DB = -110


@dataclass(frozen=True)
class Load:
    """Holds statistics of the CPU time per audio block, as fractions of the block's deadline.

    `mean` and `rare` (the 99.9th percentile) come from the run with the lowest such percentile.
    """

    mean: float
    rare: float  # the 99.9th percentile
    # The same of each block's lowest cost. Runs do the same work, so that leaves interruptions out.
    undisturbed_rare: float


def whole_patch() -> Runner:
    """Returns a Runner of the patch `everything`, with no microphones."""
    patch = Patch(input_channels=0)
    everything.build(patch)
    return Runner(patch)


@functools.cache
def bells_alone() -> NDArray[np.float64]:
    """Returns the sum of the 64 bells of the `everything` patch, each rendered alone.

    It raises if any bell is silent for a twentieth of a second.
    """
    total = np.zeros((PEAL_FRAMES, 2))
    for note in everything.PEAL:
        patch = Patch()
        patch.headphones(everything.bells([note]))
        total += (solo := Runner(patch).run(SECOND_PEAL.stop)[1][SECOND_PEAL, :2])
        min_rms = solo.reshape(-1, 2 * RATE_HZ // 20).std(axis=1).min()
        if not min_rms > 10 ** (MIN_RINGING_DB / 20):
            raise RuntimeError(f"the bell on key {note[1]} dies before it is struck again")
    return total


def without_bells() -> Samples:
    """Returns the output of the `everything` patch with its bells muted, for two cycles of the
    bells' phrase."""
    runner = whole_patch()
    runner.host.set("bells.gain_db", -120)
    return runner.run(SECOND_PEAL.stop)[1]


def require_all_bells(output: Samples) -> None:
    """Raises unless this output of the `everything` patch contains all 64 bells.

    Its difference from a render with the bells muted must equal the sum of the bells played alone.
    """
    bells = output[SECOND_PEAL, :2] - without_bells()[SECOND_PEAL, :2]
    require_match("everything", bells, bells_alone(), -60)


def block_loads() -> NDArray[np.float64]:
    """Returns each block's cost over one whole song, as a fraction of its deadline.

    Each includes a microsecond of Python.
    """
    runner = whole_patch()
    blocks = [runner.run(BLOCK_FRAMES) for _ in range(round(everything.SONG_S / DEADLINE_S))]
    require_all_bells(np.concatenate([output for _, output in blocks]))
    return np.array([cpu_s for cpu_s, _ in blocks]) / DEADLINE_S


def load_of(runs: list[NDArray[np.float64]]) -> Load:
    """Returns the mean and 99.9th percentile statistics of several runs' per-block CPU costs."""
    rare = functools.partial(np.quantile, q=0.999)
    best = min(runs, key=rare)
    return Load(best.mean(), rare(best), rare(np.min(runs, axis=0)))


def measure(rounds: int) -> dict[str, Load]:
    """Runs the song `rounds` times on each SIMD path, and returns the Load of each path."""
    results = [
        {name: on_path(simd, block_loads) for name, simd in paths().items()} for _ in range(rounds)
    ]
    return {name: load_of([result[name] for result in results]) for name in paths()}
