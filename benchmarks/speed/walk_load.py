"""Measures what `walk` costs with a room and a soundscape: `python -m
benchmarks.speed.walk_load`."""

import numpy as np

from benchmarks.shared.recordings import background, floor_mix
from benchmarks.shared.timing import RATE_HZ, engine_cpu_s, processor
from treadle.patches import built_in
from treadle.plugins.footsteps.presets import Ground

SECONDS = 12


def four_microphones() -> np.ndarray:
    """Returns four microphones that hear two made-up steps a second, over noise and hum."""
    knock = np.random.default_rng(0).normal(size=9600) * np.exp(-np.arange(9600) / 400)
    step = np.append(knock[:4400], 0.6 * knock)
    mix, _ = floor_mix([step] * 22, [-6.0] * 22, gap_s=0.5)
    return (mix + background(len(mix), 4, -60, -55))[: SECONDS * RATE_HZ].astype(np.float32)


def with_music(mics: np.ndarray) -> np.ndarray:
    """Returns the microphones with quick notes added, which keep the step classifier at its
    busiest."""
    rng, frames = np.random.default_rng(0), RATE_HZ // 25
    cycles_per_frame = np.repeat(rng.uniform(200, 2000, len(mics) // frames), frames) / RATE_HZ
    notes = np.sin(2 * np.pi * np.cumsum(cycles_per_frame)) * np.exp(
        -(np.arange(len(mics)) % frames) / 500
    )
    return (mics + 0.03 * notes[:, None]).astype(np.float32)


def main() -> None:
    """Prints the cost on each ground, in quiet and under music."""
    quiet = four_microphones()
    print(f"{processor()}\n% of a core: four microphones, two steps a second, church and forest")
    print(f"  {'':14}quiet music")
    for surface in Ground.built_in:
        settings = {"surface": surface, "room": "church", "soundscape": "forest"}
        patch = built_in("walk").graph(4, False, settings).patch
        costs_s = [
            min(engine_cpu_s(patch, SECONDS, mics) for _ in range(3))
            for mics in (quiet, with_music(quiet))
        ]
        print(f"  {surface:14}" + " ".join(f"{100 * cpu_s / SECONDS:5.2f}" for cpu_s in costs_s))


if __name__ == "__main__":
    main()
