"""The reverb beside zita-convolver: `python -m benchmarks.reverb`.

Both put stereo noise through the same 3 s stereo response at 48 kHz in blocks of 64 frames, and
both are checked against SciPy. Treadle pays for its whole engine, and zita for all its threads.
It needs a C++ compiler and libzita-convolver-dev.
"""

import functools
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from benchmarks.timing import BLOCK_FRAMES, RATE_HZ, Runner, best_of, processor
from treadle import Patch
from treadle.engine.native import SIMD_PATHS, Memory, Samples, lib, usable_simd_paths
from treadle.plugins.reverb import Reverb

RESPONSE_S, INPUT_S = 3, 30
DEADLINE_S = BLOCK_FRAMES / RATE_HZ
# The schedule repeats with every second of the largest partitions.
CYCLE_BLOCKS, CYCLES = 16_384 // BLOCK_FRAMES, 60
# Its own options (1: FFTW measures, 2: vector mode) and its largest partition.
ZITA_SETTINGS = {"zita, plain": (0, 8192)}
ZITA_SETTINGS |= {f"zita, tuned, {largest}": (3, largest) for largest in (2048, 4096, 8192)}

chance = np.random.default_rng(0)
DECAY = np.geomspace(1, 1e-3, RESPONSE_S * RATE_HZ)[:, None]
RESPONSE = (0.01 * DECAY * chance.normal(size=(len(DECAY), 2))).astype(np.float32)
INPUT = (0.1 * chance.normal(size=(INPUT_S * RATE_HZ, 2))).astype(np.float32)
EXPECTED = fftconvolve(INPUT.astype(float), RESPONSE.astype(float), axes=0)[: len(INPUT)]


def require_convolution(who: str, output: Samples) -> None:
    error_db = 10 * np.log10(np.sum((output - EXPECTED) ** 2) / np.sum(EXPECTED**2))
    if not error_db < -90:
        raise RuntimeError(f"{who} differs from the convolution by {error_db:.0f} dB")


def runner(simd: str) -> Runner:
    os.environ["TREADLE_SIMD"] = simd
    patch = Patch()
    patch.headphones(Reverb(patch.mics(2), ir=RESPONSE))
    return Runner(patch)


def treadle_share(simd: str) -> float:
    cpu_s, output = runner(simd).run(len(INPUT), INPUT)
    require_convolution("Treadle", output[:, :2])
    return cpu_s / INPUT_S


def silent_share() -> float:
    engine = runner(usable_simd_paths()[-1])
    engine.run(RATE_HZ, INPUT)
    engine.run((RESPONSE_S + 1) * RATE_HZ)
    return engine.run(len(INPUT))[0] / INPUT_S


def build_zita(folder: Path) -> None:
    source = Path(__file__).with_name("zita_driver.cpp")
    libraries = ["-lzita-convolver", "-lfftw3f", "-lpthread"]
    subprocess.run(["c++", "-O3", source, "-o", folder / "zita", *libraries], check=True)
    INPUT.tofile(folder / "input")
    RESPONSE.tofile(folder / "response")


def zita_share(folder: Path, settings: tuple[int, int]) -> float:
    command = ["./zita", "input", "response", "output", *map(str, settings)]
    cpu_s = float(subprocess.check_output(command, cwd=folder))
    require_convolution("zita", np.fromfile(folder / "output", np.float32).reshape(-1, 2))
    return cpu_s / INPUT_S


def block_costs_s(simd: str) -> Samples:
    """Cycles by places in the cycle. Each includes a microsecond or two of Python."""
    engine, filled = runner(simd), (RESPONSE_S + 1) * RATE_HZ
    engine.run(filled, INPUT)
    blocks = INPUT[filled:].reshape(-1, BLOCK_FRAMES, 2)[: CYCLES * CYCLE_BLOCKS]
    costs_s = [engine.run(BLOCK_FRAMES, block)[0] for block in blocks]
    return np.array(costs_s, np.float32).reshape(CYCLES, CYCLE_BLOCKS)


def fft_round_trip_s(simd: str, size: int = 1024, repeats: int = 5000) -> float:
    """Includes two calls from Python."""
    memory = Memory()
    fft = lib.fft_prepare(memory.zeros(lib.fft_bytes(size)), size, SIMD_PATHS.index(simd))
    samples, back = memory.array(INPUT[:size, 0], "float *"), memory.zeros(4 * size, "float *")
    spectrum = memory.zeros(4 * (size + 2 * lib.FFT_PADDING_BINS), "float *")
    forward, inverse = lib.fft_forward, lib.fft_inverse
    started_s = time.thread_time()
    for _ in range(repeats):
        forward(fft, samples, spectrum)
        inverse(fft, spectrum, back)
    return (time.thread_time() - started_s) / repeats


def main() -> None:
    paths = usable_simd_paths()
    with tempfile.TemporaryDirectory() as name:
        build_zita(folder := Path(name))
        jobs: dict[str, Callable[[], float]] = {
            f"Treadle, {simd}": functools.partial(treadle_share, simd) for simd in paths
        }
        jobs["Treadle, in silence"] = silent_share
        for label, settings in ZITA_SETTINGS.items():
            jobs[label] = functools.partial(zita_share, folder, settings)
        shares = best_of(jobs, 3)
    zita = min(shares[label] for label in ZITA_SETTINGS)
    print(f"{processor()}\n{'':20}% of a core   against the best zita")
    for label, share in shares.items():
        print(f"{label:20}{100 * share:11.3f}{share / zita:24.2f}")

    # A place's median over the cycles keeps what the schedule puts there and drops interruptions.
    print("\n% of the deadline   mean block   heaviest place   99.9% of all   worst of all")
    for simd in paths:
        costs = 100 * block_costs_s(simd) / DEADLINE_S
        places = np.median(costs, axis=0)
        figures = f"{places.mean():10.2f}{places.max():17.2f}{np.quantile(costs, 0.999):15.2f}"
        print(f"{simd:20}{figures}{costs.max():15.2f}")

    print("\nFFT of 1,024 real points, forward and back")
    trips_s = best_of({simd: functools.partial(fft_round_trip_s, simd) for simd in paths}, 9)
    for simd, trip_s in trips_s.items():
        print(f"{simd:20}{1e6 * trip_s:10.2f} µs")


if __name__ == "__main__":
    main()
