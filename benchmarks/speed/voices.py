"""Times 256 voices of Mallets beside 256 of SuperCollider's Klank.

python -m benchmarks.speed.voices

Each voice has 32 modes, is struck once and rings to the end, at 48 kHz in blocks of 64 frames.
SuperCollider's start-up is taken off. Treadle's time includes its whole engine, and the strokes.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.shared.timing import (
    RATE_HZ,
    Run,
    Runner,
    best_of,
    processor,
    require_match,
    require_sound,
)
from benchmarks.speed import peers
from benchmarks.speed.contest import on_path, paths
from benchmarks.speed.held_notes import HeldNotes
from treadle import Patch
from treadle.engine.native import Samples
from treadle.plugins import Mallets, Modes

SECONDS, KLANK_GAIN, ENDING_FRAMES = 5, 1e-3, RATE_HZ // 10
# The highest mode of the highest key stays below 20 kHz, so no voice drops any.
MODES = Modes(261.63 * np.arange(1, 33) ** 1.07, decays_s=np.geomspace(120, 40, 32))
NOTES = [(channel, key) for channel in range(8) for key in range(36, 68)]


def run_mallets(notes: Sequence[tuple[int, int]]) -> Run:
    """Strikes Mallets with these (channel, key) notes, and returns the CPU seconds and the left
    ear."""
    patch = Patch()
    keys = HeldNotes((37 * NOTES.index(note) / RATE_HZ, *note, 100) for note in notes)
    mallets = Mallets(keys, object=MODES, polyphony=len(notes), gain_db=-20)
    patch.headphones(mallets)
    patch.shaker(mallets)
    cpu_s, output = Runner(patch).run(SECONDS * RATE_HZ)
    require_sound("Treadle", output[:, 0])
    return cpu_s, output[:, :1]


@functools.cache
def solo_ending(note: tuple[int, int]) -> Samples:
    """Returns the last 0.1 s of one note, played alone."""
    return run_mallets([note])[1][-ENDING_FRAMES:].copy()


def check(who: str, output: Samples, notes: Sequence[tuple[int, int]]) -> None:
    """Raises unless the last 0.1 s of the output equals the sum of its notes played alone.

    One missing voice of 256 would be an error of about -24 dB.
    """
    require_match(who, output[-ENDING_FRAMES:], np.sum(list(map(solo_ending, notes)), axis=0), -46)


def treadle_cpu_s(simd: str) -> float:
    """Returns Treadle's CPU seconds for all the voices on one SIMD path, after checking the
    sound."""
    cpu_s, output = on_path(simd, lambda: run_mallets(NOTES))
    check("Treadle", output, NOTES)
    return cpu_s


def klank_cpu_s() -> float:
    """Returns SuperCollider's CPU seconds for all the voices, after checking the sound."""
    import supriya
    from supriya.ugens import Impulse, Klank, Out

    with supriya.SynthDefBuilder(transposition=1.0) as builder:
        bank = Klank.ar(
            source=Impulse.ar(frequency=0),
            frequencies=MODES.frequencies_hz.tolist(),
            amplitudes=[KLANK_GAIN] * len(MODES),
            decay_times=MODES.decays_s.tolist(),
            frequency_scale=builder["transposition"],
        )
        Out.ar(bus=0, source=bank)
    definition = builder.build(name="voice")

    def start(score: Any) -> None:
        score.add_synthdefs(definition)
        for channel, key in NOTES:
            score.add_synth(definition, transposition=2 ** ((key - 60 + channel / 8) / 12))

    cpu_s, output = peers.supercollider(start, peers.silence(SECONDS))
    require_all_klanks(output)
    return cpu_s


def require_all_klanks(samples: Samples) -> None:
    """Raises unless the last second has the power of every mode's decaying sine."""
    require_sound("Klank", samples)
    amplitude = KLANK_GAIN / 2  # as Klank scales it
    expected = len(NOTES) * np.sum(amplitude**2 / 2 * 1e-6 ** ((SECONDS - 0.5) / MODES.decays_s))
    found = np.var(samples[-RATE_HZ:])
    if not 0.9 < found / expected < 1.1:
        raise RuntimeError(f"the Klanks gave {found / expected:.0%} of their power")


def main() -> None:
    """Prints the cost on each SIMD path beside Klank's."""
    jobs: dict[str, Callable[[], float]] = {
        f"Treadle, {name}": functools.partial(treadle_cpu_s, simd) for name, simd in paths().items()
    }
    jobs["SuperCollider Klank"] = klank_cpu_s
    costs_s = best_of(jobs, rounds=3)
    print(f"{processor()}\n{'':22}% of a core   fraction of Klank's cost")
    for name, cost_s in costs_s.items():
        fraction = cost_s / costs_s["SuperCollider Klank"]
        print(f"{name:22}{100 * cost_s / SECONDS:11.1f}{fraction:27.3f}")


if __name__ == "__main__":
    main()
