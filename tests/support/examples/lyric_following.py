"""Holds the example of the LyricFollower."""

from treadle.plugins import LyricFollower, Lyrics, Mallets, Phrase

CONTROL = [(1.0003, "lyric_follower.key_n", 37), (1.2, "lyric_follower.wait_s", 0.003)]
VOWEL_KEYS = (36, 40, 36, 36, 43, 38, 39, 41, 36, 40, 37, 38)


def add(patch, folder):
    """Adds a LyricFollower that hears vowel keys and melody keys, and plays Mallets."""
    notes = []
    for index, vowel_key in enumerate(VOWEL_KEYS):
        time_s = 0.0507 + 0.1413 * index
        notes += [
            (time_s, vowel_key, 90, 0.05),
            (time_s + 0.004 * (index % 5 - 3), 60 + index, 80, 0.1),
        ]
    lyrics = Lyrics("さくら さくら\nやよいの そらわ\n\n\nみに ゆかん")
    follower = LyricFollower(Phrase(notes, name="lyric_phrase"), lyrics, name="lyric_follower")
    patch.headphones(Mallets(follower, polyphony=2, gain_db=-18, name="lyric_mallets"))
