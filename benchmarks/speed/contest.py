"""One job, done by Treadle on each SIMD path and by every installed peer that can do it."""

import functools
import os
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar
from unittest import mock

from benchmarks.shared.timing import Run
from benchmarks.speed import peers
from treadle.engine.native import Samples, usable_simd_paths

PATH_NAMES = {"avx512": "AVX-512", "avx2": "AVX2", "portable": "portable"}
ROUNDS = 5
# A peer this many times slower than the fastest cannot matter, and runs only once.
HOPELESS = 3.0
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Entry:
    """`check` takes a name and the output of `run`, and raises unless it is the job's sound."""

    program: str
    way: str
    run: Callable[[], Run]
    check: Callable[[str, Samples], None]
    # Shown, but not held against the target, as it does other work.
    aside: bool = False

    @property
    def name(self) -> str:
        return f"{self.program}, {self.way}"

    def ns_per_frame(self) -> float:
        cpu_s, output = self.run()
        self.check(self.name, output)
        return 1e9 * cpu_s / len(output)


@dataclass(frozen=True)
class Job:
    title: str
    unit: str
    units_per_frame: int
    # By Treadle's kernel for one unit, whether fused with an addition or not.
    multiplications: float
    target: float
    run: Callable[[], Run]
    check: Callable[[str, Samples], None]
    peers: Sequence[Entry]


@dataclass(frozen=True)
class Result:
    """In ns per unit, with Treadle's widest path first and the fastest peer first."""

    job: Job
    ours: dict[str, float]
    peers: dict[str, float]
    asides: dict[str, float]

    def speed_up(self, cost_ns: float) -> float | None:
        return min(self.peers.values()) / cost_ns if self.peers else None


def paths() -> dict[str, str]:
    """By their names in print, the widest first."""
    return {PATH_NAMES[simd]: simd for simd in reversed(usable_simd_paths())}


def on_path(simd: str, run: Callable[[], Outcome]) -> Outcome:
    with mock.patch.dict(os.environ, TREADLE_SIMD=simd):
        return run()


def fmas_per_s() -> float:
    return float(subprocess.check_output([peers.compiled("fma_rate.c")]))


def hold(job: Job, rounds: int = ROUNDS) -> Result:
    """All take turns, so that a noisy spell falls on all alike. Each keeps its lowest."""
    ours = [
        Entry("Treadle", name, functools.partial(on_path, simd, job.run), job.check)
        for name, simd in paths().items()
    ]
    installed = [entry for entry in job.peers if peers.version(entry.program)]
    rivals = [entry for entry in installed if not entry.aside]
    asides = [entry for entry in installed if entry.aside]
    costs = {entry: entry.ns_per_frame() for entry in ours + installed}
    for _ in range(rounds - 1):
        limit = HOPELESS * min((costs[entry] for entry in rivals), default=0)
        for entry in ours + [entry for entry in rivals if costs[entry] < limit]:
            costs[entry] = min(costs[entry], entry.ns_per_frame())
    ranked = ours, sorted(rivals, key=costs.__getitem__), asides
    return Result(
        job, *({each.name: costs[each] / job.units_per_frame for each in kind} for kind in ranked)
    )
