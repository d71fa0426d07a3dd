"""Defines the job of passing noise through 1,000 gains in a row, which shows a graph's own cost."""

import functools
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.shared.timing import RATE_HZ, Run, Runner, noise, require_match
from benchmarks.speed import peers
from benchmarks.speed.contest import Entry, Job
from treadle import Patch
from treadle.engine.native import Samples
from treadle.plugins import Gain

NODES = 1000


def gains_db(count: int = NODES) -> NDArray[np.float64]:
    """Returns the gain in dB of each node in the benchmark's series of gains. Their signs
    alternate.

    No two are alike, and leaving one out is an error of -40 dB or more.
    """
    return np.linspace(0.1, 0.2, count) * (-1) ** np.arange(count)


FACTORS = (10 ** (gains_db() / 20)).tolist()


def check(who: str, output: Samples, count: int = NODES) -> None:
    """Raises unless the output is the noise times all the gains."""
    expected = noise(len(output) / RATE_HZ) * 10 ** (gains_db(count).sum() / 20)
    require_match(who, output, expected, -80)


def treadle(count: int = NODES) -> Run:
    """Runs the chain as Gain nodes, and returns the CPU seconds and the output."""
    patch = Patch()
    signal = functools.reduce(
        lambda source, db: Gain(source, gain_db=db), gains_db(count), patch.mics(1)
    )
    patch.headphones(signal)
    return Runner(patch).hear(noise(40 * NODES / max(count, NODES)))


@functools.cache
def products() -> Any:
    """Returns a SuperCollider synth definition that holds the whole chain."""
    from supriya import SynthDefBuilder
    from supriya.ugens import In, Out

    sys.setrecursionlimit(max(sys.getrecursionlimit(), 10 * NODES))  # supriya sorts by recursion
    with SynthDefBuilder() as builder:
        Out.ar(bus=0, source=functools.reduce(lambda x, gain: x * gain, FACTORS, In.ar(bus=1)))
    return builder.build(name="chain")


def one_synth() -> Run:
    """Runs the chain as the units of one SuperCollider synth."""
    return peers.supercollider(lambda score: peers.play_synth(score, products()), noise(80))


def many_synths() -> Run:
    """Runs the chain in SuperCollider, with a synth for each gain."""
    from supriya import SynthDefBuilder
    from supriya.ugens import In, ReplaceOut

    with SynthDefBuilder(source=0, gain=1) as builder:
        ReplaceOut.ar(bus=0, source=In.ar(bus=builder["source"]) * builder["gain"])
    definition = builder.build(name="gain")

    def start(score: Any) -> None:
        score.add_synthdefs(definition)
        for index, gain in enumerate(FACTORS):
            score.add_synth(definition, add_action="ADD_TO_TAIL", source=int(index == 0), gain=gain)

    return peers.supercollider(start, noise(20))


def csound() -> Run:
    """Runs the chain as one Csound instrument."""
    lines = "".join(f"aSound = aSound * {gain}\n" for gain in FACTORS)
    return peers.csound(f"instr 1\naSound inch 1\n{lines}out aSound\nendin\n", noise(20))


def faust() -> Run:
    """Runs the chain as a Faust program, whose compiler folds it into one gain."""
    text = f'process = seq(i, {NODES}, *(nentry("%i", 1, 0, 2, 1e-9)));'
    return peers.faust(text, np.array([FACTORS]), noise(40))


def pyo_chain(pyo: Any, source: Any) -> Any:
    """Returns the chain as pyo objects on `source`."""
    return functools.reduce(pyo.Sig, FACTORS, source)


def pedals(pedalboard: Any) -> list[Any]:
    """Returns the chain as pedalboard plugins."""
    return [pedalboard.Gain(db) for db in gains_db()]


JOB = Job(
    title="A chain of 1,000 gains",
    unit="node-sample",
    units_per_frame=NODES,
    multiplications=1,
    run=treadle,
    check=check,
    peers=[
        Entry("SuperCollider", "units of one synth", one_synth, check),
        Entry("SuperCollider", "a synth each", many_synths, check),
        Entry("Csound", "one instrument", csound, check),
        Entry("pyo", "Sig", lambda: peers.pyo(pyo_chain, noise(10)), check),
        Entry("pedalboard", "Gain", lambda: peers.pedalboard(pedals, noise(4)), check),
        Entry("Faust", "folded into one gain", faust, check, aside=True),
    ],
)
