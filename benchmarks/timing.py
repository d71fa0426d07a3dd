"""CPU time of the engine and of other programs, as the cost of extra work."""

import platform
import resource
import subprocess
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from treadle.engine.backends.channels import Routing
from treadle.engine.graph import Graph
from treadle.engine.host import Host
from treadle.engine.native import Samples, ffi, lib
from treadle.engine.patch import Patch

RATE_HZ, BLOCK_FRAMES = 48_000, 64


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return f"{names[0]}, {len(names)} cores" if names else platform.processor()


def require_sound(who: str, samples: Samples) -> None:
    """A silent run may have skipped the work."""
    ending = samples[len(samples) // 2 :]
    if not np.isfinite(samples).all() or np.abs(ending).max() < 1e-4:
        raise RuntimeError(f"{who} made no sound")


class Runner:
    """The whole engine, protection included, driven as a device would drive it."""

    def __init__(self, patch: Patch) -> None:
        self.host = Host(RATE_HZ, 0)
        self.host.load(Graph(patch))
        self.host.fade_shaker(True)
        self._device = Routing(tuple(range(patch.mic_count)), (0, 1, 2)).interleaved(
            self.host.pointer
        )
        self._mic_count = patch.mic_count

    def run(self, frames: int, mics: Samples | None = None) -> tuple[float, Samples]:
        """CPU seconds, and the output."""
        output = np.ones((frames, 3), np.float32)
        mics = np.zeros((frames, self._mic_count), np.float32) if mics is None else mics
        buffers = ffi.from_buffer("float[]", mics), ffi.from_buffer("float[]", output)
        started_s = time.thread_time()
        lib.treadle_run_offline(self._device, *buffers, frames, BLOCK_FRAMES)
        return time.thread_time() - started_s, output


def engine_cpu_s(patch: Patch, seconds: float, mics: Samples | None = None) -> float:
    cpu_s, output = Runner(patch).run(round(seconds * RATE_HZ), mics)
    require_sound("Treadle", output[:, 0])
    return cpu_s


def command_cpu_s(command: list[str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def best_of(jobs: Mapping[str, Callable[[], float]], rounds: int = 5) -> dict[str, float]:
    """The jobs take turns, so that a noisy spell falls on all alike. Each keeps its lowest."""
    results = [{name: job() for name, job in jobs.items()} for _ in range(rounds)]
    return {name: min(result[name] for result in results) for name in jobs}
