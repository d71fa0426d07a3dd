"""Times sustained contacts beside the plain modal bank: `python -m benchmarks.speed.contact`.

Each has the same 256 modes, at 48 kHz in blocks of 64 frames. The cost of the engine with only the
noise that drives the bank is taken off all of them, so that it does not flatter the ratios.
"""

import functools
import os
from collections.abc import Callable

import numpy as np

from benchmarks.shared.timing import RATE_HZ, best_of, engine_cpu_s, processor
from treadle import Patch
from treadle.engine.graph.node import Node
from treadle.engine.native import usable_simd_paths
from treadle.plugins import ModalBank, Modes, Noise
from treadle.plugins.contact import Crumple, Friction, Impact, Roll, Scrape

COUNT, SECONDS, MAX_COST_RATIO = 256, 2, 5
MODES = Modes(np.geomspace(60, 12_000, COUNT), np.geomspace(1.5, 0.2, COUNT), 1e-3)
BASE, BANK = "engine and noise", "ModalBank"

# Each is given the noise. A steady press would fall asleep, so the noise shakes the striker.
NODES: dict[str, Callable[[Node], Node]] = {
    BASE: lambda noise: noise,
    BANK: lambda noise: ModalBank(noise, MODES),
    "Impact, pressed": lambda noise: Impact(MODES, press_n=noise, contact_ms=5, gain_db=24),
    "Friction, stick-slip": lambda _: Friction(MODES, gain_db=-12),
    "Friction, sliding": lambda _: Friction(MODES, speed_mps=0.3, normal_force_n=0.5),
    "Roll": lambda _: Roll(MODES),
    "Scrape": lambda _: Scrape(MODES),
    "Crumple": lambda _: Crumple(MODES),
}


def per_frame_ns(make: Callable[[Node], Node]) -> float:
    """Returns the engine's CPU time for a frame, with the node that `make` builds on a noise."""
    patch, noise = Patch(), Noise()
    patch.add(noise)
    patch.headphones(make(noise))
    return 1e9 * engine_cpu_s(patch, SECONDS) / (SECONDS * RATE_HZ)


def main() -> None:
    """Prints each contact's cost against the modal bank's, on each SIMD path."""
    print(f"{processor()}; the aim for Impact and Friction is {MAX_COST_RATIO}x at most")
    for simd in usable_simd_paths():
        os.environ["TREADLE_SIMD"] = simd
        jobs = {name: functools.partial(per_frame_ns, make) for name, make in NODES.items()}
        costs_ns = best_of(jobs, rounds=15)
        base_ns = costs_ns.pop(BASE)
        print(f"\n{simd:22}ns per frame   against the bank   with the engine ({base_ns:.1f} ns)")
        for name, cost_ns in costs_ns.items():
            ratio = (cost_ns - base_ns) / (costs_ns[BANK] - base_ns)
            whole = cost_ns / costs_ns[BANK]
            print(f"{name:22}{cost_ns - base_ns:12.1f}{ratio:18.1f}x{whole:17.1f}x")


if __name__ == "__main__":
    main()
