"""Measures the granulator's ripple, tuning and aliasing: `python -m benchmarks.quality.grains`."""

import itertools

import numpy as np

from benchmarks.shared.grains import frequency_hz, played, ripple_db, tone_and_rest, transposed
from benchmarks.shared.signals import db

AMPLITUDE = 0.25
SEMITONES = (-24, -12.5, -7, -1, 0.1, 1, 1.5, 3, 7, 8, 12, 14, 19, 24)


def main() -> None:
    """Prints the ripple, and the worst tuning, level and aliasing for each source tone."""
    constant = np.full(5000, AMPLITUDE)
    ripples_db = [
        ripple_db(played(constant, 3, rate=rate, grain_s=grain_s)[rate // 10 :, 0])
        for rate, grain_s in itertools.product((44_100, 48_000, 96_000), (0.002, 0.02, 0.05, 1))
    ]
    print(f"ripple of a constant source: at most {max(ripples_db):.5f} dB")
    print("The worst of each over -24 to +24 semitones, at 48 kHz:")
    print("source Hz   cents off   level dB (heard below 14 kHz)   all else below 20 kHz, dB")
    for tone_hz in (440, 1000, 5000, 10_000, 15_000, 19_000):
        cents, levels_db, rests_db = [], [], []
        for semitones in SEMITONES:
            left, wanted_hz = transposed(tone_hz, semitones), tone_hz * 2 ** (semitones / 12)
            tone, rest = tone_and_rest(left, wanted_hz)
            rests_db.append(db(rest / AMPLITUDE))
            if wanted_hz < 14_000:
                cents.append(abs(1200 * np.log2(frequency_hz(left) / wanted_hz)))
                levels_db.append(abs(db(tone / AMPLITUDE)))
        print(f"{tone_hz:9}{max(cents):12.4f}{max(levels_db):32.3f}{max(rests_db):28.1f}")


if __name__ == "__main__":
    main()
