"""Times one job, as done by Treadle on each SIMD path and by every installed peer that can do
it."""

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
MAX_SLOWDOWN = 3.0
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Entry:
    """An Entry is one program's way of doing a job.

    `check` takes a name and the output of `run`, and raises unless it is the job's sound.
    """

    program: str
    way: str
    run: Callable[[], Run]
    check: Callable[[str, Samples], None]
    # It is shown, but left out of the comparison, as it does other work.
    aside: bool = False

    @property
    def name(self) -> str:
        """Returns the program and its way, as the tables show them."""
        return f"{self.program}, {self.way}"

    def ns_per_frame(self) -> float:
        """Runs the entry once, checks its output, and returns its CPU time for a frame."""
        cpu_s, output = self.run()
        self.check(self.name, output)
        return 1e9 * cpu_s / len(output)


@dataclass(frozen=True)
class Job:
    """A Job is one benchmark workload, with functions that run it in Treadle and check the output,
    and the entries of the other programs that can run it."""

    title: str
    unit: str
    units_per_frame: int
    # How many Treadle's kernel does for one unit, whether fused with an addition or not.
    multiplications: float
    run: Callable[[], Run]
    check: Callable[[str, Samples], None]
    peers: Sequence[Entry]


@dataclass(frozen=True)
class Result:
    """Holds a benchmark's CPU costs in ns per unit of work, for Treadle on each SIMD path and for
    the other programs.

    The widest SIMD path comes first in `ours`, and the fastest program first in `peers`.
    """

    job: Job
    ours: dict[str, float]
    peers: dict[str, float]
    asides: dict[str, float]

    def speed_up(self, cost_ns: float) -> float | None:
        """Returns how many times as fast as the fastest peer this cost is, or None with no peer."""
        return min(self.peers.values()) / cost_ns if self.peers else None


def paths() -> dict[str, str]:
    """Returns the usable SIMD paths by their printed names, the widest first."""
    return {PATH_NAMES[simd]: simd for simd in reversed(usable_simd_paths())}


def on_path(simd: str, run: Callable[[], Outcome]) -> Outcome:
    """Calls `run` with Treadle held to one SIMD path, and returns its result."""
    with mock.patch.dict(os.environ, TREADLE_SIMD=simd):
        return run()


def fmas_per_s() -> float:
    """Measures how many fused multiply-adds one core does in a second, at best."""
    return float(subprocess.check_output([peers.compiled("fma_rate.c")]))


def run_contest(job: Job, rounds: int = ROUNDS) -> Result:
    """Times Treadle and the installed peers on a job, and returns the lowest cost of each.

    They alternate, so that a noisy spell falls on all alike.
    """
    ours = [
        Entry("Treadle", name, functools.partial(on_path, simd, job.run), job.check)
        for name, simd in paths().items()
    ]
    installed = [entry for entry in job.peers if peers.version(entry.program)]
    rivals = [entry for entry in installed if not entry.aside]
    asides = [entry for entry in installed if entry.aside]
    costs = {entry: entry.ns_per_frame() for entry in ours + installed}
    for _ in range(rounds - 1):
        limit = MAX_SLOWDOWN * min((costs[entry] for entry in rivals), default=0)
        for entry in ours + [entry for entry in rivals if costs[entry] < limit]:
            costs[entry] = min(costs[entry], entry.ns_per_frame())
    ranked = ours, sorted(rivals, key=costs.__getitem__), asides
    return Result(
        job, *({each.name: costs[each] / job.units_per_frame for each in kind} for kind in ranked)
    )
