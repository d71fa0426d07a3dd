"""Builds the `sing` patch, in which two hands on a keyboard sing lyrics."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated

from treadle import Patch, TreadleError
from treadle.plugins import LyricFollower, Lyrics, Phrase, Singer

VOWELS, VOWEL_KEYS = "aiueon", "36,38,40,41,43,39"

# Sakura Sakura, whose tune and words of 1888 are in the public domain.
WORDS = """\
さくら さくら
やよいの そらわ
みわたす かぎり
かすみか くもか
においぞ いずる
いざや いざや
みに ゆかん
"""
BEAT_S = 0.55
BREATH_S = 0.12
# For each mora of a line, its notes as (key, beats).
Line = list[list[tuple[int, float]]]
_CALL: Line = [[(69, 1)], [(69, 1)], [(71, 2)]] * 2
_RISE: Line = [
    [(69, 1)],
    [(71, 1)],
    [(72, 1)],
    [(71, 1)],
    [(69, 1)],
    [(71, 0.5), (69, 0.5)],
    [(65, 2)],
]
_FALL: Line = [
    [(64, 1)],
    [(60, 1)],
    [(64, 1)],
    [(65, 1)],
    [(64, 1)],
    [(64, 0.5), (60, 0.5)],
    [(59, 2)],
]
_CLOSE: Line = [[(64, 1)], [(65, 1)], [(71, 0.5), (69, 0.5)], [(65, 1)], [(64, 3)]]
TUNE = [_CALL, _RISE, _FALL, _RISE, _FALL, _CALL, _CLOSE]


def both_hands(vowels: str, keys: Mapping[str, int]) -> Iterator[tuple[float, int, int, float]]:
    """Yields the notes that sing `vowels` to the built-in tune, until either runs out.

    Each is (time in s, key, velocity, duration in s). A vowel key, looked up in `keys`, comes just
    before the melody notes of its mora.
    """
    time_s, left = 0.05, iter(vowels)
    for line in TUNE:
        for index, (notes, vowel) in enumerate(zip(line, left, strict=False)):
            yield time_s - 0.002, keys[vowel], 90, 0.1
            for count, (key, beats) in enumerate(notes, 1):
                # The notes of one mora overlap, which joins them. A breath ends the line.
                extra_s = -BREATH_S if index == len(line) - 1 else 0.01 * (count < len(notes))
                yield time_s, key, 90, beats * BEAT_S + extra_s
                time_s += beats * BEAT_S


def keys_by_vowel(text: str) -> dict[str, int]:
    """Returns the key of each vowel, read from six MIDI notes with commas between them."""
    notes = {str(note): note for note in range(128)}
    keys = [notes.get(word, -1) for word in text.replace(",", " ").split()]
    if -1 in keys or not len(keys) == len(set(keys)) == len(VOWELS):
        raise TreadleError(
            f"the vowel keys {text!r} must be six different MIDI notes, for a, i, u, e, o and n, "
            f"as in {VOWEL_KEYS}."
        )
    return dict(zip(VOWELS, keys, strict=True))


def build(
    patch: Patch,
    lyrics: Annotated[Path, "*.txt"] | None = None,
    voice: Annotated[str, "*.voice"] = "mei",
    vowel_keys: str = VOWEL_KEYS,
    phrase: bool | None = None,
) -> None:
    """Sings lyrics: the left hand plays their vowels, and the right hand the melody.

    `vowel_keys` are the MIDI notes of a, i, u, e, o and n. Sakura Sakura plays when there is no
    MIDI input, or with phrase=true.
    """
    words = Lyrics(WORDS) if lyrics is None else Lyrics.load(lyrics)
    left_hand = keys_by_vowel(vowel_keys)
    if phrase is None:
        phrase = not patch.has_midi
    keys = Phrase(both_hands(words.vowels, left_hand), patch.keys()) if phrase else patch.keys()
    moved = {f"key_{vowel}": key for vowel, key in left_hand.items()}
    singer = Singer(LyricFollower(keys, words, name="lyrics", **moved), voice=voice, name="singer")
    patch.map_controller(1, "singer.vibrato_cents", low=0, high=100)  # modulation wheel
    patch.map_controller(2, "singer.breath", low=0, high=1)  # breath
    patch.map_controller(11, "singer.gain_db", low=-30, high=0)  # expression
    patch.headphones(singer)
    patch.shaker(singer)
