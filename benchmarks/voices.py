"""256 voices of Mallets beside 256 of SuperCollider's Klank: `python -m benchmarks.voices`.

Each voice has 32 modes, is struck once and rings to the end, at 48 kHz in blocks of 64 frames.
SuperCollider's start-up is taken off. Treadle pays for its whole engine, and for the strokes.
"""

import functools
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import soundfile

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
from treadle.engine.native import Memory, Samples, lib, usable_simd_paths
from treadle.engine.node import Kernel
from treadle.plugins import Mallets, Modes, Phrase

SECONDS, KLANK_GAIN = 5, 1e-3
# The highest mode of the highest key stays below 20 kHz, so no voice drops any.
MODES = Modes(261.63 * np.arange(1, 33) ** 1.07, decays_s=np.geomspace(120, 40, 32))
NOTES = [(channel, key) for channel in range(8) for key in range(36, 68)]


class HeldNotes(Phrase):
    """A Phrase has one channel, and so too few keys."""

    def __init__(self, notes: Sequence[tuple[int, int]]) -> None:
        super().__init__([])
        self._notes = notes

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        messages = [0x90 | channel | key << 8 | 100 << 16 for channel, key in self._notes]
        config = {
            "count": len(messages),
            "frames": memory.new("int64_t[]", [37 * NOTES.index(note) for note in self._notes]),
            "messages": memory.new("uint32_t[]", messages),
        }
        return Kernel(lib.treadle_phrase, memory.new("treadle_phrase_config *", config))


def run_mallets(notes: Sequence[tuple[int, int]]) -> tuple[float, Samples]:
    patch = Patch()
    mallets = Mallets(HeldNotes(notes), object=MODES, polyphony=len(notes), gain_db=-20)
    patch.headphones(mallets)
    patch.shaker(mallets)
    cpu_s, output = Runner(patch).run(SECONDS * RATE_HZ)
    require_sound("Treadle", output[:, 0])
    return cpu_s, output[-RATE_HZ // 10 :, 0]


def treadle_cpu_s(simd: str, expected_ending: Samples) -> float:
    os.environ["TREADLE_SIMD"] = simd
    cpu_s, ending = run_mallets(NOTES)
    # One missing voice would leave an error of about 6%.
    if np.std(ending - expected_ending) > 0.005 * np.std(expected_ending):
        raise RuntimeError("the voices together are not the sum of each played alone")
    return cpu_s


def klank_cpu_s(seconds: float) -> float:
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
    definition, score = builder.build(name="voice"), supriya.Score()
    with score.at(0):
        score.add_synthdefs(definition)
        for channel, key in NOTES:
            score.add_synth(definition, transposition=2 ** ((key - 60 + channel / 8) / 12))
    with score.at(seconds):
        score.do_nothing()
    with tempfile.TemporaryDirectory() as folder:
        commands, sound = Path(folder, "score.osc"), Path(folder, "out.wav")
        packets = [
            packet
            for whole in score.iterate_datagrams()
            for packet in (len(whole).to_bytes(4), whole)
        ]
        commands.write_bytes(b"".join(packets))
        files = ["-N", str(commands), "_", str(sound), str(RATE_HZ), "WAV", "float"]
        options = f"-o 1 -i 0 -z {BLOCK_FRAMES} -m 262144 -D 0 -R 0".split()
        cpu_s = command_cpu_s(["scsynth", *files, *options])
        if seconds >= 1:
            require_all_klanks(soundfile.read(sound, dtype="float32")[0])
    return cpu_s


def require_all_klanks(samples: Samples) -> None:
    """The power of the last second, against that of every mode's decaying sine."""
    require_sound("Klank", samples)
    amplitude = KLANK_GAIN / 2  # as Klank scales it
    expected = len(NOTES) * np.sum(amplitude**2 / 2 * 1e-6 ** ((SECONDS - 0.5) / MODES.decays_s))
    found = np.var(samples[-RATE_HZ:])
    if not 0.9 < found / expected < 1.1:
        raise RuntimeError(f"the Klanks gave {found / expected:.0%} of their power")


def main() -> None:
    expected_ending = np.sum([run_mallets([note])[1] for note in NOTES], axis=0)
    jobs: dict[str, Callable[[], float]] = {
        f"Treadle, {simd}": functools.partial(treadle_cpu_s, simd, expected_ending)
        for simd in usable_simd_paths()
    }
    jobs["SuperCollider Klank"] = lambda: klank_cpu_s(SECONDS) - klank_cpu_s(0.001)
    costs_s = best_of(jobs, rounds=3)
    print(f"{processor()}\n{'':22}% of a core   share of Klank's cost")
    for name, cost_s in costs_s.items():
        share = cost_s / costs_s["SuperCollider Klank"]
        print(f"{name:22}{100 * cost_s / SECONDS:11.1f}{share:24.3f}")


if __name__ == "__main__":
    main()
