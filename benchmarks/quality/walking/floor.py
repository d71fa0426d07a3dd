"""Measures how accurately steps are located on the floor, and whether feedback from the shaker into
the microphones dies away. It needs TREADLE_DATA.

python -m benchmarks.quality.walking.floor
"""

import logging
from functools import partial

import numpy as np

import treadle
from benchmarks.shared.recordings import background, decibels, required_data
from benchmarks.shared.timing import RATE_HZ, Runner
from benchmarks.shared.walking.floor import (
    ROOMS,
    at_level,
    closed_loop,
    errors_m,
    random_places_m,
    simulate,
    sounding_s,
)
from benchmarks.shared.walking.steps import hard_floor_steps
from treadle.plugins import Footsteps, GroundForce
from treadle.plugins.footsteps.presets import Ground


def report_places(count: int = 60) -> None:
    """Prints the error in the estimated positions of steps in each simulated room, with matched,
    mismatched, noisy and dead microphones."""
    recorded = hard_floor_steps()
    print("Median error / 90th percentile, in metres")
    for seed, (name, room) in enumerate(ROOMS.items()):
        chosen = np.random.default_rng(seed).choice(len(recorded), count, replace=False)
        places_m = random_places_m(count, seed)
        mix = simulate(room, [recorded[index] for index in chosen], places_m)
        mics = at_level(mix)
        cases = {
            "matched": mics,
            "gains ±3 dB": mics * 10 ** (np.array([3, -3, -1, 1]) / 20),
            "gains ±10 dB": mics * 10 ** (np.array([-10, 4, 10, -4]) / 20),
            "noise at -30 dB": at_level(mix, -30),
            "one dead": mics * [1, 1, 0, 1],
        }
        print(f"{name}, decay {room.decay_s} s")
        for case, samples in cases.items():
            errors = errors_m(samples, places_m)
            worst = np.percentile(errors, 90, method="higher")
            missed = np.isinf(errors).sum()
            print(f"  {case}: {np.median(errors):.2f} / {worst:.2f}, {missed} of {count} missed")


def report_leak() -> None:
    """Prints how much longer and louder each ground sounds when the shaker feeds back into the
    floor's microphones."""
    recorded = hard_floor_steps()[::40][:4]
    mix = simulate(ROOMS["studio"], recorded, random_places_m(len(recorded)))
    mix = np.pad(mix / np.abs(mix).max(), ((0, 2 * RATE_HZ), (0, 0)))
    noise = background(len(mix), 4, -80, -80)
    for surface in Ground.built_in:
        ground = partial(Footsteps, surface=surface)
        longer_s, louder_db, extra = [], [], 0
        for peak_db in (-30, -15, 0):
            mics = mix * 10 ** (peak_db / 20) + noise
            dry, dry_steps = closed_loop(mics, ground, 0, 4096)
            for leak, delay_frames in [(0.5, 128), (-0.5, 256), (0.5, 960), (-0.5, 4800)]:
                wet, wet_steps = closed_loop(mics, ground, leak, delay_frames)
                longer_s.append(sounding_s(wet) - sounding_s(dry))
                louder_db.append(decibels(wet[:, 0].std() / dry[:, 0].std()))
                extra += abs(len(wet_steps) - len(dry_steps))
        print(
            f"Leak of -6 dB, {surface}: at most {max(longer_s):.2f} s longer and "
            f"{max(louder_db):.1f} dB louder; {extra} steps gained or lost in {len(longer_s)} walks"
        )


def report_cost() -> None:
    """Prints the CPU cost of GroundForce on four and on eight microphones."""
    mics = at_level(simulate(ROOMS["studio"], hard_floor_steps()[:12], random_places_m(12)))
    for count in (4, 8):
        patch = treadle.Patch()
        patch.add(GroundForce(patch.mics(count)))
        samples = np.tile(mics, 2)[:, :count].astype(np.float32, order="C")
        cpu_s = min(Runner(patch).run(len(samples), samples)[0] for _ in range(5))
        print(f"{count} microphones, engine included: {cpu_s * RATE_HZ / len(mics):.2%} of a core")


if __name__ == "__main__":
    required_data("footsteps")
    logging.getLogger("treadle").setLevel(logging.ERROR)  # the faults are on purpose
    report_places()
    report_leak()
    report_cost()
