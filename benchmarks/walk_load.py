"""What `walk` costs with a room and a soundscape: `python -m benchmarks.walk_load`."""

import numpy as np

from benchmarks.recordings import background, floor_mix
from benchmarks.timing import RATE_HZ, engine_cpu_s, processor
from treadle.patches import built_in
from treadle.plugins.footsteps.presets import Ground

SECONDS = 12


def four_microphones() -> np.ndarray:
    knock = np.random.default_rng(0).normal(size=9600) * np.exp(-np.arange(9600) / 400)
    step = np.append(knock[:4400], 0.6 * knock)
    mix, _ = floor_mix([step] * 22, [-6.0] * 22, gap_s=0.5)
    return (mix + background(len(mix), 4, -60, -55))[: SECONDS * RATE_HZ].astype(np.float32)


def main() -> None:
    mics = four_microphones()
    print(f"{processor()}\n% of a core: four microphones, two steps a second, church and forest")
    for surface in Ground.built_in:
        settings = {"surface": surface, "room": "church", "soundscape": "forest"}
        patch = built_in("walk").graph(4, False, settings).patch
        cpu_s = min(engine_cpu_s(patch, SECONDS, mics) for _ in range(3))
        print(f"  {surface:14}{100 * cpu_s / SECONDS:5.2f}")


if __name__ == "__main__":
    main()
