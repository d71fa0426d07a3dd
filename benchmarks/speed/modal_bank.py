"""Defines the benchmark of exciting a bank of 1,024 modal resonators with noise. Each program's
output is checked against the closed-form response."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import fftconvolve, lfilter

from benchmarks.shared.timing import RATE_HZ, Run, Runner, noise, require_match
from benchmarks.speed import peers
from benchmarks.speed.contest import Entry, Job
from treadle import Patch
from treadle.engine.native import Samples
from treadle.plugins import ModalBank, Modes

COUNT, GAIN = 1024, 1e-4
MODES = Modes(np.geomspace(60, 12_000, COUNT), np.geomspace(1.5, 0.2, COUNT), GAIN)
DECAYS_PER_S = np.log(1000) / MODES.decays_s
POLES = np.exp((2j * np.pi * MODES.frequencies_hz - DECAYS_PER_S) / RATE_HZ)
SINES = np.sin(np.angle(POLES))
# The peers' plain recursions are coarser in single precision. A missing mode is about -30 dB.
OUR_ERROR_DB, PEERS_ERROR_DB = -80, -33


@functools.cache
def response() -> NDArray[np.float64]:
    """Returns the bank's impulse response, the sum of r^n sin((n + 1) angle), down to -120 dB."""
    starts = POLES ** np.arange(0, 3 * RATE_HZ, 400)[:, None] * POLES / abs(POLES)
    return GAIN * (starts @ POLES[:, None] ** np.arange(400)).imag.ravel()


@functools.cache
def expected(frames: int) -> NDArray[np.float64]:
    """Returns the exact output of the bank for so many frames of the noise."""
    return fftconvolve(noise(frames / RATE_HZ), response()[:, None])[:frames]


def checker(zeros: list[float], within_db: float) -> Callable[[str, Samples], None]:
    """Returns a function that raises unless a program's output matches the exact output of the
    modal bank to `within_db`.

    `zeros` holds the numerator (FIR) coefficients of that program's resonators, which are applied
    to the exact output first.
    """

    def check(who: str, output: Samples) -> None:
        require_match(who, output, lfilter(zeros, 1, expected(len(output)), axis=0), within_db)

    return check


def treadle() -> Run:
    """Rings the modes with ModalBank, and returns the CPU seconds and the output."""
    patch = Patch()
    patch.headphones(ModalBank(patch.mics(1), MODES))
    return Runner(patch).hear(noise(40))


def klank() -> Run:
    """Rings the modes with SuperCollider's Klank."""
    from supriya import SynthDefBuilder
    from supriya.ugens import In, Klank, Out

    with SynthDefBuilder() as builder:
        bank = Klank.ar(
            source=In.ar(bus=1),
            frequencies=MODES.frequencies_hz.tolist(),
            amplitudes=(GAIN * SINES).tolist(),
            decay_times=MODES.decays_s.tolist(),
        )
        Out.ar(bus=0, source=bank)
    definition = builder.build(name="bank")
    return peers.supercollider(lambda score: peers.play_synth(score, definition), noise(8))


def reson() -> Run:
    """Rings the modes with a Csound reson for each."""
    modes = "".join(
        f"aMode reson aInput, {hz}, {per_s / np.pi}\naSum += aMode * {GAIN * sine}\n"
        for hz, per_s, sine in zip(MODES.frequencies_hz, DECAYS_PER_S, SINES, strict=True)
    )
    return peers.csound(f"instr 1\naInput inch 1\naSum = 0\n{modes}out aSum\nendin\n", noise(2))


def faust(size: int = 8) -> Run:
    """Runs the modal bank as two-pole filters in Faust, and returns the CPU seconds and the output.

    Each instance holds `size` filters, and the default is the fastest size. Faust's vector mode
    gains nothing here.
    """
    text = f"""entry(number) = nentry("%number", 0, -2, 2, 1e-9);
mode(i) = + ~ (_ <: *(entry(3 * i)) - mem * entry(3 * i + 1)) : *(entry(3 * i + 2));
process = _ <: par(i, {size}, mode(i)) :> _;
"""
    entries = np.stack([2 * POLES.real, abs(POLES) ** 2, GAIN * SINES], axis=1)
    return peers.faust(text, entries.reshape(-1, 3 * size), noise(8))


def complex_res(pyo: Any, source: Any) -> Any:
    """Returns the modes as a pyo ComplexRes on `source`."""
    radii = abs(POLES)
    return pyo.ComplexRes(
        source,
        MODES.frequencies_hz.tolist(),
        (1 / DECAYS_PER_S).tolist(),
        mul=(100 * GAIN / radii).tolist(),
    )


JOB = Job(
    title="Modal bank",
    unit="mode-sample",
    units_per_frame=COUNT,
    multiplications=3,
    run=treadle,
    check=checker([1], OUR_ERROR_DB),
    peers=[
        Entry("SuperCollider", "Klank", klank, checker([0.25, 0, -0.25], PEERS_ERROR_DB)),
        Entry("Faust", "two-pole filters", faust, checker([1], PEERS_ERROR_DB)),
        Entry("Csound", "reson", reson, checker([1], PEERS_ERROR_DB)),
        Entry(
            "pyo",
            "ComplexRes",
            lambda: peers.pyo(complex_res, noise(2)),
            checker([0, 1], PEERS_ERROR_DB),
        ),
    ],
)
