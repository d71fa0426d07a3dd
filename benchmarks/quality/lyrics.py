"""Measures the accuracy and CPU cost with which LyricFollower tracks the position in the lyrics.

python -m benchmarks.quality.lyrics [FOLDER]

The folder holds one song in each text file; by default it is $TREADLE_DATA/lyrics/sung-kana.
"""

import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.shared.recordings import required_data
from benchmarks.shared.singing.lyrics import (
    SIZES,
    Random,
    accuracy,
    joined,
    songs_in,
)
from treadle.plugins.lyrics import Lyrics
from treadle.plugins.lyrics.dry_run import DryRun
from treadle.plugins.lyrics.follower import VOWEL_KEYS

SONGS = "lyrics/sung-kana"


def key_cost_s(lyrics: Lyrics, random: Random) -> float:
    """Returns LyricFollower's CPU seconds per key press, for random vowel keys, which cost the
    most."""
    keys = random.choice(list(VOWEL_KEYS.values()), 1000)
    dry_run = DryRun(lyrics, [(0, 60, True), *((i, k, True) for i, k in enumerate(keys))])
    costs_s = []
    for _ in range(7):
        started_s = time.thread_time()
        dry_run.run()
        costs_s.append((time.thread_time() - started_s) / len(keys))
    return min(costs_s)


def main() -> None:
    """Prints the accuracy and the cost for lyrics of several lengths."""
    given = sys.argv[1:] or [required_data(SONGS) / SONGS]
    songs, random = songs_in(Path(given[0])), np.random.default_rng(0)
    for size in SIZES:
        clean, some, many, wrong = accuracy(songs, size, trials=40, seed=1)
        print(
            f"{size:5} morae: right {clean:.2%}, with 20% extra keys {some:.1%}, "
            f"with 30% {many:.1%}; {wrong:.2f} wrong morae per jump"
        )
    for size in (1000, 10_000):
        print(f"{size:5} morae: {1e6 * key_cost_s(joined(songs, size, random), random):.1f} us/key")


if __name__ == "__main__":
    main()
