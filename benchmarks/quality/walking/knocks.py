"""Measures how many separate impacts the `walk` patch plays for one footfall, and how steady its
level is while a foot slides.

python -m benchmarks.quality.walking.knocks

It needs TREADLE_DATA.
"""

import numpy as np

from benchmarks.shared.recordings import (
    audio_files,
    decibels,
    load,
    required_data,
)
from benchmarks.shared.walking.knocks import (
    attacks,
    click_knocks,
    slide_levels_db,
    steady_slide,
)
from benchmarks.shared.walking.steps import MS, find_steps, walk

DECAYS_S = (0.2, 0.4, 0.8, 1.4)


def report_clicks() -> None:
    """Prints how many knocks one click gives, in rooms of several decay times."""
    for decay_s in DECAYS_S:
        knocks = [click_knocks(decay_s, seed, count) for seed in range(10) for count in (1, 4)]
        print(f"One click, decay {decay_s} s: {np.mean(knocks):.2f} knocks, at most {max(knocks)}")


def report_walks() -> None:
    """Prints the mean number of attack transients per recorded step, in the input and in the output
    of the `walk` patch."""
    counts, energies_db = [], []
    for path in audio_files("walking/**/*"):
        mics = load(path)
        output = walk(mics)
        energies_db.append(decibels(output.std()))
        for onset, _ in find_steps(mics):
            span = slice(max(onset - 10 * MS, 0), onset + 300 * MS)
            counts.append((attacks(mics[span, 0], 12), attacks(output[span], 12)))
    going_in, coming_out = np.mean(counts, axis=0)
    print(f"Real walks on wood: {going_in:.2f} attacks a step go in, and {coming_out:.2f} come out")
    print(f"  their mean level is {np.mean(energies_db):.1f} dBFS")


def report_slides() -> None:
    """Prints the level of a steady slide on three grounds, and how much it varies."""
    for surface in ("wood", "concrete", "gravel"):
        for seconds in (1.5, 5):
            runs = [
                slide_levels_db(steady_slide(seconds, seed, count), seconds, surface)
                for seed, count in enumerate((1, 4, 1, 4))
            ]
            print(
                f"A slide of {seconds} s on {surface}: {np.mean(runs):.0f} dBFS, within "
                f"{max(map(np.ptp, runs)):.1f} dB"
            )


if __name__ == "__main__":
    required_data("walking")
    report_clicks()
    report_walks()
    report_slides()
