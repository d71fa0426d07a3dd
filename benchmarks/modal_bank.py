"""The modal bank beside SuperCollider's Klank and pyo: `python -m benchmarks.modal_bank`.

Each rings the same 1,024 modes with noise at 48 kHz in blocks of 64 frames. SuperCollider's
start-up is taken off by subtracting a run of no length. Treadle pays for its whole engine.
"""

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

from benchmarks.timing import (
    BLOCK_FRAMES,
    RATE_HZ,
    best_of,
    command_cpu_s,
    engine_cpu_s,
    processor,
    require_sound,
)
from treadle import Patch
from treadle.engine.native import usable_simd_paths
from treadle.plugins import ModalBank, Modes, Noise

COUNT = 1024
MODES = Modes(np.geomspace(60, 12_000, COUNT), np.geomspace(1.5, 0.2, COUNT), 1e-3)


def per_mode_sample_ns(cpu_s: float, seconds: float) -> float:
    return 1e9 * cpu_s / (seconds * RATE_HZ * COUNT)


def treadle_ns(simd: str, seconds: float = 20) -> float:
    os.environ["TREADLE_SIMD"] = simd
    patch = Patch()
    patch.headphones(ModalBank(Noise(), MODES))
    return per_mode_sample_ns(engine_cpu_s(patch, seconds), seconds)


def klank_cpu_s(seconds: float) -> float:
    import supriya
    from supriya.ugens import Klank, Out, WhiteNoise

    with supriya.SynthDefBuilder() as builder:
        bank = Klank.ar(
            source=WhiteNoise.ar() * 0.17,
            frequencies=MODES.frequencies_hz.tolist(),
            amplitudes=MODES.gains.tolist(),
            decay_times=MODES.decays_s.tolist(),
        )
        Out.ar(bus=0, source=bank)
    definition, score = builder.build(name="bank"), supriya.Score()
    with score.at(0):
        score.add_synthdefs(definition)
        score.add_synth(definition)
    with score.at(seconds):
        score.do_nothing()
    with tempfile.TemporaryDirectory() as folder:
        commands, sound = Path(folder, "score.osc"), Path(folder, "out.wav")
        packets = list(score.iterate_datagrams())
        commands.write_bytes(b"".join(len(packet).to_bytes(4) + packet for packet in packets))
        files = ["-N", str(commands), "_", str(sound), str(RATE_HZ), "WAV", "float"]
        options = f"-o 1 -i 0 -z {BLOCK_FRAMES} -m 262144 -D 0 -R 0".split()
        cpu_s = command_cpu_s(["scsynth", *files, *options])
        if seconds >= 1:
            require_sound("Klank", soundfile.read(sound, dtype="float32")[0])
    return cpu_s


def klank_ns(seconds: float = 20) -> float:
    return per_mode_sample_ns(klank_cpu_s(seconds) - klank_cpu_s(0.001), seconds)


def pyo_ns(kind: str, seconds: float = 2) -> float:
    with contextlib.redirect_stdout(io.StringIO()):
        import pyo
    server = pyo.Server(RATE_HZ, 1, BLOCK_FRAMES, duplex=0, audio="manual", verbosity=0).boot()
    noise, frequencies_hz = pyo.Noise(0.17), MODES.frequencies_hz.tolist()
    if kind == "ComplexRes":
        bank = pyo.ComplexRes(noise, frequencies_hz, (MODES.decays_s / np.log(1000)).tolist())
    else:
        q = np.pi * MODES.frequencies_hz * MODES.decays_s / np.log(1000)
        bank = pyo.Reson(noise, frequencies_hz, q.tolist())
    mixed = bank.mix(1).out()
    server.start()
    started_s = time.thread_time()
    for _ in range(round(seconds * RATE_HZ / BLOCK_FRAMES)):
        server.process()
    cpu_s = time.thread_time() - started_s
    require_sound("pyo", np.full(2, mixed.get(), np.float32))
    server.stop()
    server.shutdown()
    return per_mode_sample_ns(cpu_s, seconds)


def main() -> None:
    jobs: dict[str, Callable[[], float]] = {
        f"Treadle, {simd}": functools.partial(treadle_ns, simd) for simd in usable_simd_paths()
    }
    jobs["SuperCollider Klank"] = klank_ns
    jobs |= {f"pyo {kind}": functools.partial(pyo_ns, kind) for kind in ("ComplexRes", "Reson")}
    costs_ns = best_of(jobs)
    klank, pyo = (
        costs_ns["SuperCollider Klank"],
        min(costs_ns["pyo ComplexRes"], costs_ns["pyo Reson"]),
    )
    print(f"{processor()}\n{'':22}ns per mode-sample   against Klank   against pyo")
    for name, cost_ns in costs_ns.items():
        print(f"{name:22}{cost_ns:18.3f}{klank / cost_ns:15.1f}x{pyo / cost_ns:13.1f}x")


if __name__ == "__main__":
    main()
