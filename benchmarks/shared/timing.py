"""Measures the CPU time of the engine and of other programs, and checks that they did the work."""

import platform
import resource
import subprocess
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from treadle.engine.backends.channels import Routing
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.patch import Patch
from treadle.engine.native import Samples, ffi, lib
from treadle.engine.runtime.host import Host

RATE_HZ, BLOCK_FRAMES = 48_000, 64
DEADLINE_S = BLOCK_FRAMES / RATE_HZ
# CPU seconds, and the output as frames by channels.
Run = tuple[float, Samples]


def processor() -> str:
    """Returns the processor's name and its number of cores."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return f"{names[0]}, {len(names)} cores" if names else platform.processor()


def require_sound(who: str, samples: Samples) -> None:
    """Raises unless the samples are finite and their second half is not silent.

    A silent run may have skipped the work.
    """
    ending = samples[len(samples) // 2 :]
    if not np.isfinite(samples).all() or np.abs(ending).max() < 1e-4:
        raise RuntimeError(f"{who} made no sound")


def require_match(who: str, output: Samples, expected: Samples, within_db: float) -> None:
    """Raises unless the output's error, relative to the expected sound, is below `within_db`."""
    error_db = 10 * np.log10(np.sum((output - expected) ** 2) / np.sum(expected**2) + 1e-30)
    if not error_db < within_db:
        raise RuntimeError(f"{who} differs from the expected sound by {error_db:.0f} dB")


def noise(seconds: float, channels: int = 1, rms: float = 0.1) -> Samples:
    """Returns white noise as frames by channels.

    It is the same every time, and a shorter one is the start of a longer.
    """
    shape = round(seconds * RATE_HZ), channels
    return np.random.default_rng(0).normal(0, rms, shape).astype(np.float32)


class Runner:
    """A Runner drives the whole engine, protection included, as a device would, and times it."""

    def __init__(self, patch: Patch) -> None:
        self.host = Host(RATE_HZ, 0)
        self.host.load(graph := Graph(patch))
        self.host.fade_shaker(True)
        self._device = Routing(tuple(range(graph.mic_count)), (0, 1, 2)).interleaved(
            self.host.pointer
        )
        self._mic_count = graph.mic_count

    def run(self, frames: int, mics: Samples | None = None) -> Run:
        """Runs so many frames, and returns the CPU seconds and the left, right and shaker
        output."""
        output = np.ones((frames, 3), np.float32)
        mics = np.zeros((frames, self._mic_count), np.float32) if mics is None else mics
        buffers = ffi.from_buffer("float[]", mics), ffi.from_buffer("float[]", output)
        started_s = time.thread_time()
        lib.treadle_run_offline(self._device, *buffers, frames, BLOCK_FRAMES)
        return time.thread_time() - started_s, output

    def hear(self, mics: Samples) -> Run:
        """Runs the engine with `mics` as its input, and returns the CPU seconds and as many output
        channels as `mics` has."""
        cpu_s, output = self.run(len(mics), mics)
        return cpu_s, output[:, : mics.shape[1]]


def engine_cpu_s(patch: Patch, seconds: float, mics: Samples | None = None) -> float:
    """Returns the CPU seconds that the engine takes to play a patch for `seconds`."""
    cpu_s, output = Runner(patch).run(round(seconds * RATE_HZ), mics)
    require_sound("Treadle", output[:, 0])
    return cpu_s


def command_cpu_s(command: list[str]) -> float:
    """Runs a command, and returns the CPU seconds that it took, in user and system time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def best_of(jobs: Mapping[str, Callable[[], float]], rounds: int = 5) -> dict[str, float]:
    """Runs each job `rounds` times, and returns the lowest result of each.

    The jobs alternate, so that a noisy spell falls on all alike.
    """
    results = [{name: job() for name, job in jobs.items()} for _ in range(rounds)]
    return {name: min(result[name] for result in results) for name in jobs}
