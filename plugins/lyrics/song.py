"""The built-in song: Sakura Sakura, whose tune and words of 1888 are in the public domain."""

from collections.abc import Iterator, Mapping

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
    """Rows for a Phrase that sings these vowels to the tune, as far as both go."""
    time_s, left = 0.05, iter(vowels)
    for line in TUNE:
        for index, (notes, vowel) in enumerate(zip(line, left, strict=False)):
            yield time_s - 0.002, keys[vowel], 90, 0.1
            for count, (key, beats) in enumerate(notes, 1):
                # The notes of one mora overlap, which joins them. A breath ends the line.
                extra_s = -BREATH_S if index == len(line) - 1 else 0.01 * (count < len(notes))
                yield time_s, key, 90, beats * BEAT_S + extra_s
                time_s += beats * BEAT_S
