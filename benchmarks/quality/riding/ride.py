"""Measures the `ride` patch: its CPU cost, its response to control messages, and its fidelity to
its source recordings.

python -m benchmarks.quality.riding.ride
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import treadle
from benchmarks.shared.recordings import data_folder
from benchmarks.shared.riding.ride import (
    faithfulness,
    level_db,
    ridge_delays_ms,
    silent_from_s,
)
from benchmarks.shared.riding.ridges import repeated
from benchmarks.shared.timing import command_cpu_s, engine_cpu_s, processor
from treadle.patches import built_in
from treadle.studio.corpus import build_corpus


def print_costs(folder: Path) -> None:
    """Prints the CPU cost of `ride`, with and without a large height map, and of its render."""
    rough = np.random.default_rng(0).integers(0, 65536, (4096, 4096), np.uint16)
    Image.fromarray(rough).save(folder / "rough.tif")
    for label, settings in {"": {}, ", 4096² map": {"heightmap": folder / "rough.tif"}}.items():
        patch = built_in("ride").graph(1, False, settings).patch
        cpu_s = min(engine_cpu_s(patch, 20) for _ in range(3))
        print(f"touring{label}: {100 * cpu_s / 20:.2f}% of a core")
    command = [sys.executable, "-m", "treadle", "render", "ride", "-o", str(folder / "ride.wav")]
    print(f"treadle render ride: {min(command_cpu_s(command) for _ in range(3)):.2f} s of CPU")


def print_responses(folder: Path) -> None:
    """Prints the delay of bumps and the output levels at each bicycle speed, and how soon the
    output is silent after a stop."""
    for speed_mps in (1.5, 3, 5, 8, 12):
        front_ms, rear_ms = ridge_delays_ms(folder, speed_mps)
        settings = {"bike.speed_mps": speed_mps, "bike.surface": "gravel"}
        gravel = treadle.render("ride", seconds=5, settings=settings)
        print(
            f"{speed_mps:4} m/s: ridge late by {front_ms:.1f} ms, rear {rear_ms:.1f} ms; gravel "
            f"{level_db(gravel.headphones):.1f} dBFS, shaker {level_db(gravel.shaker):.1f} dBFS"
        )
    start = [(0, "bike.speed_mps", 12), (0, "bike.surface", "gravel")]
    endings = {
        "speed 0": [(2, "bike.speed_mps", 0)],
        "the last heartbeat": repeated("bike.heartbeat", 1, 2.01, 0.25),
        "the last of 60 speeds a second": repeated("bike.speed_mps", 12, 2.01, 1 / 60),
    }
    for label, ending in endings.items():
        result = treadle.render("ride", seconds=5, control=[*start, *ending])
        print(f"below -80 dBFS {1000 * (silent_from_s(result) - 2):.0f} ms after {label}")


def print_faithfulness(folder: Path, data: Path) -> None:
    """Prints, for the `ride` patch on each recorded surface, how periodic the sound's envelope is
    and its worst band level error against the recordings."""
    rolling, corpus = data / "rolling", build_corpus(data / "rolling")
    corpus.save(folder / "corpus")
    rocks = next(data.glob("heightmaps/*/rocks/*"))
    rides: dict[str, tuple[Path, dict[str, object]]] = {"touring": (rolling, {})}
    for surface in corpus.surfaces:
        steady = {"bike.surface": surface, "bike.speed_mps": 5}
        rides[surface] = rolling / surface, steady
        rides[f"{surface}, height map"] = rolling / surface, {**steady, "heightmap": rocks}
    for label, (source, settings) in rides.items():
        peak_db, hertz, band_db = faithfulness(source, {"corpus": folder / "corpus", **settings})
        print(f"{label}: envelope peak {peak_db:.1f} dB at {hertz:.2f} Hz, band {band_db:.1f} dB")


def main() -> None:
    """Prints the CPU costs and response times of the `ride` patch and, if TREADLE_DATA is set, its
    fidelity to real recordings."""
    print(processor())
    with tempfile.TemporaryDirectory() as name:
        print_costs(Path(name))
        print_responses(Path(name))
        if data := data_folder():
            print_faithfulness(Path(name), data)
        else:
            print("Set TREADLE_DATA to ride on real recordings too.")


if __name__ == "__main__":
    main()
