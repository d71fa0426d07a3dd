"""Moving sources beside Csound and pyo, and their accuracy: `python -m benchmarks.binaural`.

Each program moves 64 sources of one noise in azimuth and elevation, all the time, at 48 kHz in
blocks of 64 frames. Csound's start-up is taken off by subtracting a run of no length. Treadle pays
for its whole engine. `--timing` leaves the accuracy out.
"""

import argparse
import contextlib
import functools
import io
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import binaural_accuracy
from benchmarks.timing import (
    BLOCK_FRAMES,
    RATE_HZ,
    Runner,
    best_of,
    command_cpu_s,
    processor,
    require_sound,
)
from treadle import Patch
from treadle.engine.native import usable_simd_paths
from treadle.plugins import Binaural, Head, Hrtf, Noise
from treadle.plugins.binaural.table import table_of

SOURCES = 64
CSOUND_HRTFS = Path("/usr/share/csound/hrtf")
CSOUND_SCRIPT = """<CsoundSynthesizer>
<CsInstruments>
sr = {rate}
ksmps = {block}
nchnls = 2
0dbfs = 1
instr 1
gaNoise rand 0.005
endin
instr 2
kAzimuth line p4, {seconds}, p5
kElevation line p6, {seconds}, p7
aLeft, aRight hrtfmove2 gaNoise, kAzimuth, kElevation, "{data}-left.dat", "{data}-right.dat", \
4, 9, {rate}
outs aLeft, aRight
endin
</CsInstruments>
<CsScore>
i 1 0 {seconds}
{notes}
</CsScore>
</CsoundSynthesizer>
"""
Course = tuple[float, float, float, float]


def courses(count: int) -> list[Course]:
    """From and to in azimuth, then in elevation: a turn each, and no two alike."""
    starts = np.random.default_rng(0).uniform([0, -40], [360, 80], (count, 2)).tolist()
    return [(azimuth, azimuth - 360, elevation, 40 - elevation) for azimuth, elevation in starts]


def treadle_ns(simd: str, count: int = SOURCES, seconds: float = 2) -> float:
    os.environ["TREADLE_SIMD"] = simd
    patch, noise, head = Patch(), Noise(level_db=-50), Head()
    for index, (azimuth, _, elevation, _) in enumerate(courses(count)):
        place = {"azimuth_deg": azimuth, "elevation_deg": elevation}
        patch.headphones(Binaural(noise, head=head, name=f"s{index}", **place))
    runner = Runner(patch)
    for index, (_, azimuth, _, elevation) in enumerate(courses(count)):
        runner.host.set(f"s{index}.azimuth_deg", azimuth, ramp_s=seconds)
        runner.host.set(f"s{index}.elevation_deg", elevation, ramp_s=seconds)
    cpu_s, output = runner.run(round(seconds * RATE_HZ))
    require_sound("Treadle", output[:, 0])
    return 1e9 * cpu_s / (seconds * RATE_HZ * count)


def csound_cpu_s(seconds: float) -> float:
    notes = "\n".join(f"i 2 0 {seconds} {' '.join(map(str, each))}" for each in courses(SOURCES))
    data = CSOUND_HRTFS / f"hrtf-{RATE_HZ}"
    with tempfile.TemporaryDirectory() as folder:
        script, sound = Path(folder, "move.csd"), Path(folder, "out.wav")
        fields = {"rate": RATE_HZ, "block": BLOCK_FRAMES, "seconds": seconds}
        script.write_text(CSOUND_SCRIPT.format(data=data, notes=notes, **fields))
        cpu_s = command_cpu_s(["csound", "-d", "-m0", "-W", "-f", "-o", str(sound), str(script)])
        if seconds >= 1:
            require_sound("Csound", soundfile.read(sound, dtype="float32")[0])
    return cpu_s


def csound_ns(seconds: float = 2) -> float:
    return 1e9 * (csound_cpu_s(seconds) - csound_cpu_s(0.002)) / (seconds * RATE_HZ * SOURCES)


def pyo_ns(seconds: float = 0.25) -> float:
    with contextlib.redirect_stdout(io.StringIO()):
        import pyo
    server = pyo.Server(RATE_HZ, 2, BLOCK_FRAMES, duplex=0, audio="manual", verbosity=0).boot()
    noise, sources = pyo.Noise(0.005), []
    for course in courses(SOURCES):
        azimuth, elevation = (
            pyo.Linseg([(0, start), (2, end)]).play() for start, end in (course[:2], course[2:])
        )
        sources.append(pyo.HRTF(noise, azimuth, elevation).out())
    server.start()
    started_s = time.thread_time()
    for _ in range(round(seconds * RATE_HZ / BLOCK_FRAMES)):
        server.process()
    cpu_s = time.thread_time() - started_s
    require_sound("pyo", np.full(2, max(abs(source.get()) for source in sources), np.float32))
    server.stop()
    server.shutdown()
    return 1e9 * cpu_s / (seconds * RATE_HZ * SOURCES)


def print_timing() -> None:
    paths = usable_simd_paths()
    jobs: dict[str, Callable[[], float]] = {
        f"Treadle, {simd}": functools.partial(treadle_ns, simd) for simd in paths
    }
    for count in (16, 256):
        jobs[f"Treadle, {count} sources"] = functools.partial(treadle_ns, paths[-1], count)
    costs_ns = best_of(jobs | {"Csound hrtfmove2": csound_ns, "pyo HRTF": pyo_ns})
    taps = table_of(Hrtf.load(), RATE_HZ).pointer.taps
    print(f"{processor()}; Treadle's responses have {taps} taps, the others' 128")
    print(f"{'':22}ns per source-sample   sources a core   against Csound   against pyo")
    for name, cost_ns in costs_ns.items():
        csound, pyo = (costs_ns[peer] / cost_ns for peer in ("Csound hrtfmove2", "pyo HRTF"))
        print(f"{name:22}{cost_ns:20.1f}{1e9 / RATE_HZ / cost_ns:17.0f}{csound:16.1f}x{pyo:13.1f}x")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timing", action="store_true")
    timing_only = parser.parse_args().timing
    print_timing()
    if not timing_only:
        binaural_accuracy.main()
