"""Measures how the CPU cost grows with ten times as many voices, binaural sources or nodes."""

import functools
from collections.abc import Callable

from benchmarks.shared.timing import Run, best_of
from benchmarks.speed import binaural, chain, voices
from benchmarks.speed.contest import Entry, on_path, paths
from treadle.engine.native import Samples

Work = tuple[Callable[[], Run], Callable[[str, Samples], None]]


def mallet_voices(count: int) -> Work:
    """Returns a function that renders `count` voices of Mallets, and one that checks its output."""
    notes = voices.NOTES[:count]
    return lambda: voices.run_mallets(notes), functools.partial(voices.check, notes=notes)


def moving_sources(count: int) -> Work:
    """Returns a function that renders `count` moving binaural sources, and one that checks its
    output."""
    checked = functools.partial(binaural.check, count=count)
    return lambda: binaural.play(binaural.treadle, count), checked


def gain_nodes(count: int) -> Work:
    """Returns a function that renders `count` Gain nodes in series, and one that checks its
    output."""
    return lambda: chain.treadle(count), functools.partial(chain.check, count=count)


STEPS = (
    ("mallet voices", mallet_voices, 25),
    ("moving sources", moving_sources, 16),
    ("gain nodes", gain_nodes, 100),
    ("gain nodes", gain_nodes, 1000),
)


def growth(work: Callable[[int], Work], count: int, simd: str, rounds: int) -> float:
    """Returns the cost of `work` at ten times `count`, as a multiple of its cost at `count`."""

    def timer(size: int) -> Callable[[], float]:
        run, check = work(size)
        return Entry("Treadle", str(size), lambda: on_path(simd, run), check).ns_per_frame

    costs_ns = best_of({"few": timer(count), "many": timer(10 * count)}, rounds)
    return costs_ns["many"] / costs_ns["few"]


def measure(rounds: int) -> dict[str, dict[str, float]]:
    """Returns the factor by which the CPU cost grows when a workload is ten times as large, by
    workload and then by SIMD path."""
    return {
        f"{count:,} to {10 * count:,} {what}": {
            name: growth(work, count, simd, rounds) for name, simd in paths().items()
        }
        for what, work, count in STEPS
    }
