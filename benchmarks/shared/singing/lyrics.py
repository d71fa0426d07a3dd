"""Measures how often LyricFollower sings the right mora."""

from pathlib import Path

import numpy as np

from treadle.engine.files.text import read_text
from treadle.plugins.lyrics import Lyrics
from treadle.plugins.lyrics.dry_run import follow
from treadle.plugins.lyrics.follower import VOWEL_KEYS
from treadle.plugins.lyrics.reading import lines_of
from treadle.plugins.shared.morae import vowel_of

SIZES = (450, 650, 1400)
Random = np.random.Generator


def songs_in(folder: Path) -> list[str]:
    """Returns the text of each song in a folder."""
    return [read_text(path) for path in sorted(folder.glob("*.txt")) if path.stem != "LICENSE"]


def joined(songs: list[str], morae: int, random: Random) -> Lyrics:
    """Returns the songs joined in a random order as Lyrics, ending with the line at which the total
    reaches `morae` morae."""
    lines: list[str] = []
    while True:
        for index in random.permutation(len(songs)):
            for line in songs[index].splitlines():
                lines.append(line)
                morae -= len(Lyrics(line).morae) if line.strip() else 0
                if morae <= 0:
                    return Lyrics("\n".join(lines))
            lines += ["", ""]


def fraction_right(lyrics: Lyrics, extra_fraction: float, random: Random) -> float:
    """Returns the fraction of the morae that LyricFollower gets right when random extra vowel keys
    are pressed among the intended ones.

    `extra_fraction` is the number of extra keys per mora. At most three come in a row.
    """
    count = len(lyrics.morae)
    gaps = random.choice(np.repeat(np.arange(1, count), 3), round(extra_fraction * count), False)
    intended = np.arange(count) + np.cumsum(np.bincount(gaps, minlength=count))
    keys = random.choice(list(VOWEL_KEYS), count + len(gaps))
    keys[intended] = list(lyrics.vowels)
    return float(np.mean(np.array(follow(lyrics, "".join(keys)))[intended] == lyrics.morae))


def wrong_per_jump(lyrics: Lyrics, random: Random) -> float:
    """Plays the lines in a random order, and returns the mean number of wrong morae for each
    jump."""
    lines = lines_of(lyrics)
    order = random.permutation(len(lines))
    morae = [mora for index in order for mora in lines[index].morae]
    sung = follow(lyrics, "".join(map(vowel_of, morae)))
    jumps = np.count_nonzero(np.diff(order, prepend=-1) != 1)
    return float(np.count_nonzero(np.array(sung) != morae) / jumps)


def accuracy(songs: list[str], morae: int, trials: int, seed: int = 0) -> list[float]:
    """Returns four measures of LyricFollower's accuracy, averaged over `trials` random orders of
    the songs.

    They are the fractions of correct morae with 0, 20 and 30% extra keys, and the number of wrong
    morae after a jump to another line.
    """
    random, rows = np.random.default_rng(seed), []
    for _ in range(trials):
        lyrics = joined(songs, morae, random)
        fractions = [fraction_right(lyrics, fraction, random) for fraction in (0, 0.2, 0.3)]
        rows.append([*fractions, wrong_per_jump(lyrics, random)])
    return [float(mean) for mean in np.mean(rows, axis=0)]
