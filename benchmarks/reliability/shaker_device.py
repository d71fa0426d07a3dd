"""Measures the delay, dropouts and distortion of the shaker's output through a second sound card,
on simulated clocks.

python -m benchmarks.reliability.shaker_device
"""

import numpy as np

from benchmarks.shared.live.two_cards import (
    KEEP_EVERY,
    PAIRS,
    SLOW_HZ,
    Card,
    delays_s,
    distortion_db,
    simulate,
    tones,
)


def report() -> None:
    """Prints the delay, dropouts and distortion over an hour, for each pair of cards and drift."""
    print("| Main card | Second card | Drift | Target | Worst error | Dropouts | Distortion |")
    for first, other in PAIRS:
        for ppm in (200, -200):
            main, second = Card(*first), Card(*other, ppm=ppm, start_s=0.0123)
            kept, status = simulate(main, second, tones(main, SLOW_HZ), 3600, KEEP_EVERY)
            error_s = np.abs(delays_s(main, second, kept) - status.target_delay_s).max()
            print(
                f"| {first} | {other} | {ppm:+} ppm, read as {status.drift_ppm:+.0f} "
                f"| {1e3 * status.target_delay_s:.1f} ms | {1e3 * error_s:.2f} ms "
                f"| {status.dropouts} | {distortion_db(main, second):.0f} dB |",
                flush=True,
            )


if __name__ == "__main__":
    report()
