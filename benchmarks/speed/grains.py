"""Defines the job of keeping 512 Gaussian grains of 50 ms going, from random places in 2.7 s of
noise.

It is done unpitched, and detuned by up to an octave each way. The peers run at their cheapest: with
linear interpolation or none, and no guard against aliasing. Every output must be as loud as that
many grains are, and as bright as grains of those pitches are.
"""

import functools
from typing import Any

import numpy as np

from benchmarks.shared.timing import RATE_HZ, Run, Runner
from benchmarks.speed import peers
from benchmarks.speed.contest import Entry, Job
from benchmarks.speed.held_notes import HeldNotes
from treadle import Patch
from treadle.engine.native import Samples
from treadle.plugins import Granulator

GRAINS, GRAIN_S, STREAMS = 512, 0.05, 4
GRAINS_PER_S = GRAINS / GRAIN_S
# Dull enough that interpolation and band limiting leave its level alone.
SOURCE = np.convolve(np.random.default_rng(0).normal(size=2**17), np.hanning(12), "same")
SOURCE *= 0.005 / SOURCE.std()
SOURCE_S = len(SOURCE) / RATE_HZ
WINDOW = np.exp(-4.5 * np.linspace(-1, 1, 4096) ** 2)
SUM_RMS = SOURCE.std() * np.sqrt(GRAINS * np.mean(WINDOW**2))
# The allowed brightness relative to the source's, unpitched and pitched. Interpolation dulls a
# little, as may chance.
BRIGHTNESS = (0.94, 1.03), (1.03, 1.3)


def brightness(samples: Samples) -> float:
    """Returns the RMS of the samples' first difference over their own RMS, which grows with the
    signal's RMS frequency."""
    return float(np.diff(samples).std() / samples.std())


def check(who: str, output: Samples, semitones: float, rms: float = SUM_RMS) -> None:
    """Raises unless the output has the RMS level and the spectral brightness that 512 simultaneous
    grains should have.

    With half of the grains missing, the level would be 3 dB low. The bounds are loose, since
    programs distribute the pitches in different ways.
    """
    ending = output[len(output) // 2 :, 0]
    error_db = 20 * np.log10(ending.std() / rms + 1e-30)
    if not abs(error_db) < 1:
        raise RuntimeError(f"{who} is {error_db:+.1f} dB from the level of {GRAINS} grains")
    ratio, (min_ratio, max_ratio) = (
        brightness(ending) / brightness(SOURCE),
        BRIGHTNESS[semitones > 0],
    )
    if not min_ratio < ratio < max_ratio:
        raise RuntimeError(f"{who} has {ratio:.2f} times the frequencies of its source")


def treadle(semitones: float) -> Run:
    """Plays the grains with the Granulator, and returns the CPU seconds and the output."""
    patch = Patch()
    # Middle C on several channels, so that all grains share one source, as in the peers.
    unison = HeldNotes((0, channel, 60, 127) for channel in range(STREAMS))
    cloud = Granulator(SOURCE, unison, grain_s=GRAIN_S, overlap=GRAINS / STREAMS)
    cloud.position_spread_s, cloud.pitch_spread_semitones = SOURCE_S / 2, semitones
    patch.headphones(cloud)
    return Runner(patch).run(20 * RATE_HZ)


def tables() -> tuple[str, str]:
    """Writes the source and the window as WAV files for the peers, and returns their paths."""
    return str(peers.wave_file("source", SOURCE)), str(peers.wave_file("window", WINDOW))


def csound(opcode: str, semitones: float) -> Run:
    """Plays the grains with Csound's opcode grain2 or grain3."""
    hz = 1 / SOURCE_S
    # Mode 0 interpolates the source and not the window; 4 interpolates neither.
    spread_hz, mode = hz * semitones / 18, 0 if semitones else 4
    arguments = {
        "grain2": f"{hz}, {spread_hz}, {GRAIN_S}, {GRAINS}, 1, 2, 0, 1, {mode}",
        "grain3": f"{hz}, 0.5, {spread_hz}, 0.5, {GRAIN_S}, {GRAINS_PER_S}, {GRAINS + 8}, "
        f"1, 2, 0, 0, 1, {mode}",
    }[opcode]
    source, window = tables()
    return peers.csound(
        f'giSource ftgen 1, 0, {len(SOURCE)}, -1, "{source}", 0, 0, 1\n'
        f'giWindow ftgen 2, 0, {len(WINDOW)}, -1, "{window}", 0, 0, 1\n'
        f"instr 1\naSum {opcode} {arguments}\nout aSum\nendin\n",
        peers.silence(10),
    )


def grain_buf(semitones: float, points: int) -> Run:
    """Plays the grains with SuperCollider's GrainBuf, interpolating over so many points."""
    from supriya import SynthDefBuilder
    from supriya.ugens import GrainBuf, Impulse, Out, WhiteNoise

    with SynthDefBuilder() as builder:
        grains = GrainBuf.ar(
            trigger=Impulse.ar(frequency=GRAINS_PER_S),
            duration=GRAIN_S,
            buffer_id=0,
            rate=(WhiteNoise.kr() * semitones).semitones_to_ratio() if semitones else 1,
            position=WhiteNoise.ar() * 0.5 + 0.5,
            interpolate=points,
            envelope_buffer_id=-1,
            maximum_overlap=2 * GRAINS,
        )
        # Its built-in Hann window is faster than a table, and holds a little more power.
        Out.ar(bus=0, source=grains * float(np.sqrt(np.mean(WINDOW**2) / 0.375)))
    definition = builder.build(name="grains")

    def start(score: Any) -> None:
        score.add_buffer(file_path=tables()[0])
        peers.play_synth(score, definition)

    return peers.supercollider(start, peers.silence(5))


def granule(semitones: float) -> Run:
    """Plays the grains with pyo's Granule."""

    def build(pyo: Any, _: Any) -> Any:
        source, window = map(pyo.SndTable, tables())
        # It drops grains that would run past the end.
        room = len(SOURCE) - 2 * GRAIN_S * RATE_HZ - 2
        ratio = pyo.Pow(2, pyo.Noise(semitones / 12)) if semitones else 1
        place = pyo.Noise(room / 2, room / 2)
        return pyo.Granule(source, window, GRAINS_PER_S, ratio, place, GRAIN_S)

    return peers.pyo(build, peers.silence(3))


def job(title: str, semitones: float, multiplications: float) -> Job:
    """Returns the granular benchmark, as Treadle and each rival program would run it.

    Grains are detuned by up to `semitones`. `multiplications` is Treadle's count per grain sample.
    """
    checked = functools.partial(check, semitones=semitones)
    ways = {
        ("Csound", "grain2"): lambda: csound("grain2", semitones),
        ("Csound", "grain3"): lambda: csound("grain3", semitones),
        ("SuperCollider", "GrainBuf"): lambda: grain_buf(semitones, 2 if semitones else 1),
        ("pyo", "Granule"): lambda: granule(semitones),
    }
    if semitones:
        ways["SuperCollider", "GrainBuf with a cubic"] = lambda: grain_buf(semitones, 4)
    return Job(
        title=title,
        unit="grain-sample",
        units_per_frame=GRAINS,
        multiplications=multiplications,
        run=lambda: treadle(semitones),
        # Each of its streams is levelled to the power of the source.
        check=functools.partial(checked, rms=SOURCE.std() * np.sqrt(STREAMS)),
        peers=[Entry(*names, run, checked) for names, run in ways.items()],
    )


# The multiplications are the window, and two on a quarter of the frames for the levelling. Pitched
# grains add those of the cubic interpolation.
UNPITCHED = job("Grains, unpitched", 0, 1.5)
PITCHED = job("Grains, pitched", 12, 1.5 + 10)
