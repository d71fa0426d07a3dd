"""Defines the benchmark of convolving stereo noise with a 3 s stereo impulse response. Each
program's output is checked against SciPy's.

`python -m benchmarks.speed.reverb` shows how evenly Treadle spreads that work, and times its FFT.
"""

import functools
import os
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import fftconvolve

from benchmarks.shared.timing import (
    BLOCK_FRAMES,
    DEADLINE_S,
    RATE_HZ,
    Run,
    Runner,
    best_of,
    noise,
    processor,
    require_match,
)
from benchmarks.speed import peers
from benchmarks.speed.contest import Entry, Job
from treadle import Patch
from treadle.engine.native import SIMD_PATHS, Memory, Samples, lib, usable_simd_paths
from treadle.plugins.reverb import Reverb

RESPONSE_S, INPUT_S, SLOW_INPUT_S = 3, 60, 4
# The schedule repeats with the largest partitions.
CYCLE_BLOCKS, CYCLES = 16_384 // BLOCK_FRAMES, 60
# FFTW measures, and products are vectorised: twice as fast as with no options.
ZITA_OPTIONS = 3

DECAY = np.geomspace(1, 1e-3, RESPONSE_S * RATE_HZ)[:, None]
RESPONSE = (0.01 * DECAY * np.random.default_rng(1).normal(size=(len(DECAY), 2))).astype(np.float32)
INPUT = noise(INPUT_S, 2)
SHORT_INPUT = INPUT[: SLOW_INPUT_S * RATE_HZ]


@functools.cache
def expected() -> NDArray[np.float64]:
    """Returns the exact convolution of the input with the response."""
    return fftconvolve(INPUT.astype(float), RESPONSE.astype(float), axes=0)


def check(
    who: str, output: Samples, late_frames: int = 0, gain: float = 1, within_db: float = -80
) -> None:
    """Raises unless the output is the exact convolution, after this delay and gain."""
    wanted = gain * expected()[: len(output) - late_frames]
    require_match(who, output[late_frames:], wanted, within_db)


def runner() -> Runner:
    """Returns a Runner of a Reverb with the response, on two microphones."""
    patch = Patch()
    patch.headphones(Reverb(patch.mics(2), ir=RESPONSE))
    return Runner(patch)


def zita(max_partition_frames: int) -> Run:
    """Convolves with zita-convolver, and returns the CPU seconds and the output."""
    program = peers.compiled("zita_driver.cpp", "-lzita-convolver", "-lfftw3f", "-lpthread")
    RESPONSE.tofile(response := peers.scratch("response.raw"))
    return peers.driver(program, INPUT, response, ZITA_OPTIONS, max_partition_frames)


def side_files() -> list[str]:
    """Writes each side of the response as a mono WAV file, and returns the paths."""
    return [str(peers.wave_file(f"side-{side}", RESPONSE[:, side])) for side in (0, 1)]


def part_conv() -> Run:
    """Convolves with SuperCollider's PartConv.

    Its FFT has 256 points, since with 128 it is silent.
    """
    from supriya import SynthDefBuilder
    from supriya.ugens import In, Out, UGen, param, ugen

    @ugen(ar=True)
    class PartConv(UGen):
        source, fft_size, buffer_id = param(), param(), param()

    size = 256
    with SynthDefBuilder() as builder:
        for side in (0, 1):
            wet = PartConv.ar(source=In.ar(bus=2 + side), fft_size=size, buffer_id=2 + side)
            Out.ar(bus=side, source=wet)
    definition = builder.build(name="room")
    buffers = []
    for side, path in enumerate(side_files()):
        buffers += [("/b_allocRead", side, path), ("/b_alloc", 2 + side, 2 * len(RESPONSE))]
        buffers += [("/b_gen", 2 + side, "PreparePartConv", side, size)]
    return peers.supercollider(
        lambda score: peers.play_synth(score, definition), SHORT_INPUT, 2, buffers
    )


def ftconv(partitions: tuple[int, ...]) -> Run:
    """Convolves in Csound, with dconv for the start and an ftconv for each size of partition.

    Each ftconv is a partition late, so it takes the response from there on, up to the next.
    """
    tables, lines = "", ""
    for side, path in enumerate(side_files(), 1):
        tables += f'giSide ftgen {side}, 0, {-len(RESPONSE)}, -1, "{path}", 0, 0, 1\n'
        lines += f"aDry inch {side}\naWet dconv aDry, {partitions[0]}, {side}\n"
        for size, end in zip(partitions, (*partitions[1:], len(RESPONSE)), strict=True):
            lines += f"aPart ftconv aDry, {side}, {size}, {size}, {end - size}\naWet += aPart\n"
        lines += f"outch {side}, aWet\n"
    return peers.csound(f"{tables}instr 1\n{lines}endin\n", INPUT[: len(INPUT) // 2], 2)


def cvl_verb(pyo: Any, source: Any) -> Any:
    """Returns a pyo CvlVerb that convolves `source` with the response."""
    return pyo.CvlVerb(source, str(peers.wave_file("room", RESPONSE)), bal=1, size=BLOCK_FRAMES)


def convolution_pedal(pedalboard: Any) -> list[Any]:
    """Returns the pedalboard plugin that convolves with the response, in a list."""
    return [pedalboard.Convolution(np.ascontiguousarray(RESPONSE.T), 1.0, RATE_HZ)]


check_late = functools.partial(check, late_frames=BLOCK_FRAMES)
# CvlVerb has a gain of its own, and is only within about -21 dB of the convolution.
check_roughly = functools.partial(check_late, gain=100 / 128, within_db=-18)
# pedalboard gives the response a level of its own.
check_levelled = functools.partial(check, gain=0.125 / np.linalg.norm(RESPONSE, axis=0).max())

JOB = Job(
    title="Convolution with no latency",
    unit="stereo frame",
    units_per_frame=1,
    # For each side: the direct taps, 31 complex products, and 25 passes of radix 4 each way.
    multiplications=2 * (64 + 4 * 31 + 2 * 25 * 3),
    run=lambda: runner().hear(INPUT),
    check=check,
    peers=[
        *(
            Entry("zita-convolver", f"up to {size}", functools.partial(zita, size), check)
            for size in (2048, 4096, 8192)
        ),
        Entry("Csound", "dconv and three ftconv", lambda: ftconv((32, 512, 8192)), check),
        Entry("SuperCollider", "PartConv, a block late", part_conv, check_late),
        Entry(
            "pyo",
            "CvlVerb, a block late",
            lambda: peers.pyo(cvl_verb, SHORT_INPUT, 2),
            check_roughly,
        ),
        Entry(
            "pedalboard",
            "Convolution",
            lambda: peers.pedalboard(convolution_pedal, SHORT_INPUT),
            check_levelled,
        ),
    ],
)


def silent_load() -> float:
    """Returns the fraction of a core that the engine takes once the reverb's tail has ended."""
    engine = runner()
    engine.run(RATE_HZ, INPUT)
    engine.run((RESPONSE_S + 1) * RATE_HZ)
    return engine.run(len(INPUT))[0] / INPUT_S


def block_costs_s() -> Samples:
    """Returns the reverb's CPU seconds for each audio block, shaped (cycles, blocks per cycle).

    A cycle is the 16,384 frames after which the partitioned convolution's schedule repeats. Each
    time includes a microsecond or two of Python.
    """
    engine, filled = runner(), (RESPONSE_S + 1) * RATE_HZ
    engine.run(filled, INPUT)
    blocks = INPUT[filled:].reshape(-1, BLOCK_FRAMES, 2)[: CYCLES * CYCLE_BLOCKS]
    costs_s = [engine.run(BLOCK_FRAMES, block)[0] for block in blocks]
    return np.array(costs_s, np.float32).reshape(CYCLES, CYCLE_BLOCKS)


def fft_round_trip_s(simd: str, size: int = 1024, repeats: int = 5000) -> float:
    """Returns the CPU time of one FFT forward and back, with its two calls from Python."""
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
    """Prints the cost in silence, the spread of the cost over blocks, and the FFT's time."""
    paths = usable_simd_paths()
    print(f"{processor()}\nIn silence: {100 * silent_load():.3f}% of a core")

    # A place's median over the cycles keeps what the schedule puts there and drops interruptions.
    print("\n% of the deadline   mean block   heaviest place   99.9% of all   worst of all")
    for simd in paths:
        os.environ["TREADLE_SIMD"] = simd
        costs = 100 * block_costs_s() / DEADLINE_S
        places = np.median(costs, axis=0)
        figures = f"{places.mean():10.2f}{places.max():17.2f}{np.quantile(costs, 0.999):15.2f}"
        print(f"{simd:20}{figures}{costs.max():15.2f}")

    print("\nFFT of 1,024 real points, forward and back")
    trips_s = best_of({simd: functools.partial(fft_round_trip_s, simd) for simd in paths}, 9)
    for simd, trip_s in trips_s.items():
        print(f"{simd:20}{1e6 * trip_s:10.2f} µs")


if __name__ == "__main__":
    main()
