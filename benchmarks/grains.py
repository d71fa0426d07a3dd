"""The granulator beside Csound, SuperCollider and pyo: `python -m benchmarks.grains`.

Each keeps 512 Gaussian grains of 50 ms going, from random places in 2.7 s of noise, at 48 kHz in
blocks of 64 frames: once unpitched, and once detuned by up to an octave each way. The peers run at
their cheapest: mono, with linear interpolation or none, and no guard against aliasing. Their
start-up is taken off by subtracting a run of no length. Treadle pays for band limiting,
levelling and its whole engine. Every run must be as loud as that many grains should be.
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

from benchmarks.timing import BLOCK_FRAMES, RATE_HZ, Runner, best_of, command_cpu_s, processor
from treadle import Patch
from treadle.engine.native import Samples, usable_simd_paths
from treadle.plugins import Granulator, Phrase

GRAINS, GRAIN_S, STREAMS = 512, 0.05, 4
GRAINS_PER_S = GRAINS / GRAIN_S
# Dull enough that interpolation and band limiting leave its level alone.
SOURCE = np.convolve(np.random.default_rng(0).normal(size=2**17), np.hanning(12), "same")
SOURCE *= 0.005 / SOURCE.std()
SOURCE_S = len(SOURCE) / RATE_HZ
WINDOW = np.exp(-4.5 * np.linspace(-1, 1, 4096) ** 2)
SUM_RMS = SOURCE.std() * np.sqrt(GRAINS * np.mean(WINDOW**2))


class Unison(Phrase):
    """Holds middle C on several channels, so that all grains share one source, as in the peers."""

    def __init__(self) -> None:
        super().__init__([])
        self._messages = [(0, 0x90 | channel | 60 << 8 | 127 << 16) for channel in range(STREAMS)]


def per_grain_sample_ns(cpu_s: float, seconds: float) -> float:
    return 1e9 * cpu_s / (seconds * RATE_HZ * GRAINS)


def require_level(who: str, samples: Samples, expected_rms: float = SUM_RMS) -> None:
    """Half of the grains missing would be 3 dB."""
    error_db = 20 * np.log10(samples[len(samples) // 2 :].std() / expected_rms + 1e-30)
    if not abs(error_db) < 1:
        raise RuntimeError(f"{who} is {error_db:+.1f} dB from the level of {GRAINS} grains")


def treadle_ns(simd: str, semitones: float, width: float = 0, seconds: float = 10) -> float:
    os.environ["TREADLE_SIMD"] = simd
    patch = Patch()
    cloud = Granulator(SOURCE, Unison(), grain_s=GRAIN_S, overlap=GRAINS / STREAMS, width=width)
    cloud.position_spread_s, cloud.pitch_spread_semitones = SOURCE_S / 2, semitones
    patch.headphones(cloud)
    cpu_s, output = Runner(patch).run(round(seconds * RATE_HZ))
    require_level("Treadle", output[:, 0], SOURCE.std() * np.sqrt(STREAMS))
    return per_grain_sample_ns(cpu_s, seconds)


def program_ns(who: str, command: Callable[[float], list[str]], sound: Path) -> float:
    seconds = 5
    start_up_s = command_cpu_s(command(0.002))
    cpu_s = command_cpu_s(command(seconds))
    require_level(who, soundfile.read(sound, dtype="float32")[0])
    return per_grain_sample_ns(cpu_s - start_up_s, seconds)


def csound_ns(folder: Path, opcode: str, semitones: float) -> float:
    ratio, hz = f"semitone(random:k(-{semitones}, {semitones}))", 1 / SOURCE_S
    line = {
        # Mode 0 interpolates the source and not the window; 4 interpolates neither.
        "grain3": f"grain3 {hz}, 0.5, {hz * semitones / 18}, 0.5, {GRAIN_S}, {GRAINS_PER_S}, "
        f"{GRAINS + 8}, 1, 2, 0, 0, 1, {0 if semitones else 4}",
        "grain2": f"grain2 {hz}, {hz * semitones / 18}, {GRAIN_S}, {GRAINS}, 1, 2, 0, 1, "
        f"{0 if semitones else 4}",
        "syncgrain": f"syncgrain 1, {GRAINS_PER_S}, {ratio}, {GRAIN_S}, 0.371, 1, 2, {GRAINS + 8}",
    }[opcode]
    orchestra, score, sound = folder / "grains.orc", folder / "grains.sco", folder / "out.wav"
    orchestra.write_text(
        f"sr = {RATE_HZ}\nksmps = {BLOCK_FRAMES}\nnchnls = 1\n0dbfs = 1\n"
        f'giSource ftgen 1, 0, {len(SOURCE)}, -1, "{folder / "source.wav"}", 0, 0, 1\n'
        f'giWindow ftgen 2, 0, {len(WINDOW)}, -1, "{folder / "window.wav"}", 0, 0, 1\n'
        f"instr 1\naSum {line}\nout aSum\nendin\n"
    )

    def command(seconds: float) -> list[str]:
        score.write_text(f"i1 0 {seconds}\n")
        return ["csound", "-d", "-m0", "-W", "-f", "-o", str(sound), str(orchestra), str(score)]

    return program_ns(f"Csound {opcode}", command, sound)


def grain_buf_ns(folder: Path, semitones: float) -> float:
    import supriya
    from supriya.ugens import GrainBuf, Impulse, Out, WhiteNoise

    with supriya.SynthDefBuilder() as builder:
        grains = GrainBuf.ar(
            trigger=Impulse.ar(frequency=GRAINS_PER_S),
            duration=GRAIN_S,
            buffer_id=0,
            rate=(WhiteNoise.kr() * semitones).semitones_to_ratio() if semitones else 1,
            position=WhiteNoise.ar() * 0.5 + 0.5,
            interpolate=2 if semitones else 1,
            envelope_buffer_id=-1,
            maximum_overlap=2 * GRAINS,
        )
        # Its built-in Hann window is faster than a table, and holds a little more power.
        Out.ar(bus=0, source=grains * float(np.sqrt(np.mean(WINDOW**2) / 0.375)))
    definition = builder.build(name="grains")
    commands, sound = folder / "score.osc", folder / "out.wav"

    def command(seconds: float) -> list[str]:
        score = supriya.Score()
        with score.at(0):
            score.add_synthdefs(definition)
            score.add_buffer(file_path=folder / "source.wav")
            score.add_synth(definition)
        with score.at(seconds):
            score.do_nothing()
        packets = list(score.iterate_datagrams())
        commands.write_bytes(b"".join(len(packet).to_bytes(4) + packet for packet in packets))
        files = ["-N", str(commands), "_", str(sound), str(RATE_HZ), "WAV", "float"]
        return ["scsynth", *files, *f"-o 1 -i 0 -z {BLOCK_FRAMES} -m 262144 -D 0 -R 0".split()]

    return program_ns("GrainBuf", command, sound)


def pyo_ns(folder: Path, kind: str, semitones: float, seconds: float = 2) -> float:
    with contextlib.redirect_stdout(io.StringIO()):
        import pyo
    server = pyo.Server(RATE_HZ, 1, BLOCK_FRAMES, duplex=0, audio="manual", verbosity=0).boot()
    source, window = (pyo.SndTable(str(folder / name)) for name in ("source.wav", "window.wav"))
    # It drops grains that would run past the end.
    room = len(SOURCE) - 2 * GRAIN_S * RATE_HZ - 2
    place = pyo.Noise(room / 2, room / 2)
    ratio = pyo.Pow(2, pyo.Noise(semitones / 12)) if semitones else 1
    if kind == "Granule":
        grains = pyo.Granule(source, window, GRAINS_PER_S, ratio, place, GRAIN_S)
    else:
        grains = pyo.Particle(source, window, GRAINS_PER_S, ratio, place, GRAIN_S, 0, chnls=1)
    recording = pyo.NewTable(seconds)
    recorder = pyo.TableRec(grains, recording).play()
    server.start()
    started_s = time.thread_time()
    for _ in range(round(seconds * RATE_HZ / BLOCK_FRAMES)):
        server.process()
    cpu_s = time.thread_time() - started_s
    require_level(f"pyo {kind}", np.array(recording.getTable(), np.float32))
    recorder.stop()
    server.stop()
    server.shutdown()
    return per_grain_sample_ns(cpu_s, seconds)


def compare(folder: Path, semitones: float) -> None:
    ours = {
        f"Treadle, {simd}": functools.partial(treadle_ns, simd, semitones)
        for simd in usable_simd_paths()
    }
    ours |= {f"{name}, stereo": functools.partial(job, 1) for name, job in ours.items()}
    peers = {"SuperCollider GrainBuf": functools.partial(grain_buf_ns, folder, semitones)}
    for opcode in ("grain2", "grain3", "syncgrain"):
        peers[f"Csound {opcode}"] = functools.partial(csound_ns, folder, opcode, semitones)
    for kind in ("Granule", "Particle"):
        peers[f"pyo {kind}"] = functools.partial(pyo_ns, folder, kind, semitones)
    costs_ns = best_of(ours | peers, rounds=3)
    fastest_ns = min(costs_ns[name] for name in peers)
    print(f"{'pitched' if semitones else 'unpitched':28}ns per grain-sample   against fastest peer")
    for name, cost_ns in costs_ns.items():
        print(f"{name:28}{cost_ns:19.3f}{fastest_ns / cost_ns:22.1f}x")


def main() -> None:
    print(processor())
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(Path(folder, "source.wav"), SOURCE, RATE_HZ, "FLOAT")
        soundfile.write(Path(folder, "window.wav"), WINDOW, RATE_HZ, "FLOAT")
        for semitones in (0, 12):
            compare(Path(folder), semitones)


if __name__ == "__main__":
    main()
