"""Tracks the position in the lyrics with a hidden Markov model, on the audio thread.

Each state, or place, is one mora of the lyrics, and its belief is its forward probability. In these
functions `base` is the address of a MODEL record, which the model's arrays follow in memory.
"""

from typing import Any

import numpy as np

from treadle.plugins.lyrics.compiling import jitable, view

VOWEL_COUNT = 6
# The chances of what a key means. A wrong or extra key is one of six.
NEXT, SKIP, REPEAT, BACK, EXTRA, WRONG = 0.8, 0.004, 0.004, 0.002, 0.12 / 6, 0.01 / 6
RESTART_WORD, RESTART_LINE = 0.002, 0.004
# The chances of a jump: within a line, and after its end.
STRAY, LEAVE = 0.002, 0.4
# How a jump divides its probability among this verse, this song and all songs.
IN_VERSE, IN_SONG, ANYWHERE = 0.1, 0.3, 0.6
# Empty places before and after the lyrics, so that no move needs a bounds check.
MARGIN = 2

# A verse or a song: its lines, and one over the sum of their weights.
PART = np.dtype([("first", "i4"), ("end", "i4"), ("scale", "f4")], align=True)
LINE = np.dtype([("first", "i4"), ("last", "i4"), ("weight", "f4")], align=True)
MODEL = np.dtype(
    [
        ("places", "i8"),
        ("line_count", "i8"),
        ("verse_count", "i8"),
        ("song_count", "i8"),
        # The offsets in bytes of the arrays. These have an item for each place:
        ("beliefs", "i8"),  # two rows, which take turns to be the latest
        ("jumps", "i8"),  # the belief that jumps bring to it on this key
        ("weights", "i8"),  # how strongly it draws a stray jump
        ("vowels", "i8"),
        ("morae", "i8"),
        ("word_heads", "i8"),  # where its word begins
        ("line_heads", "i8"),
        ("by_vowel", "i8"),  # all places, sorted by vowel and then by mora
        # These hold a LINE or a PART for each.
        ("lines", "i8"),
        ("verses", "i8"),
        ("songs", "i8"),
        ("vowel_starts", "i8", VOWEL_COUNT + 1),  # in by_vowel
        ("bare", "i8", VOWEL_COUNT),  # each vowel's own mora
        # One over the summed weights of all lines, and of all places.
        ("line_scale", "f8"),
        ("place_scale", "f8"),
        # The latest row of beliefs, its sum and its likeliest place.
        ("latest_row", "i8"),
        ("total", "f8"),
        ("place", "i8"),
    ],
    align=True,
)


@jitable
def add_line_jumps(
    parts: Any, lines: Any, belief: Any, jumps: Any, probability: float, stray: float
) -> float:
    """Adds to `jumps` the probability that passes from line ends to line starts within each verse
    or song in `parts`.

    It returns the total probability that `belief` gives to the line ends.
    """
    everywhere = 0.0
    for part in parts:
        leaving = 0.0
        for line in lines[part.first : part.end]:
            leaving += belief[np.uint32(line.last)]
        everywhere += leaving
        for line in lines[part.first : part.end]:
            jumps[np.uint32(line.first)] += (
                probability * leaving * part.scale + stray
            ) * line.weight
    return everywhere


@jitable
def gather_jumps(base: int, belief: Any, jumps: Any) -> None:
    """Adds to `jumps` the probability of reaching each position in the lyrics by jumping to a
    line's start, or by restarting the current word or line.

    The probability is summed for each verse and song and then shared out among their lines, so the
    cost is linear and no pair of positions is ever visited.
    """
    self = view(base, 1, MODEL)[0]
    lines = view(base + self.lines, self.line_count, LINE)
    verses = view(base + self.verses, self.verse_count, PART)
    songs = view(base + self.songs, self.song_count, PART)
    ends = add_line_jumps(verses, lines, belief, jumps, LEAVE * IN_VERSE, 0.0)
    far = (LEAVE * ANYWHERE * ends + STRAY * self.total) * self.line_scale
    add_line_jumps(songs, lines, belief, jumps, LEAVE * IN_SONG, far)
    # Starting again counts only from the likeliest place, which spares a pass over all.
    here = belief[self.place]
    jumps[view(base + self.word_heads, self.places, np.int32)[self.place]] += RESTART_WORD * here
    jumps[view(base + self.line_heads, self.places, np.int32)[self.place]] += RESTART_LINE * here


@jitable
def likeliest_place(bits: Any) -> int:
    """Returns the index of the largest probability, given float32 values reinterpreted as integers.

    Positive floats sort as their bits do, and a search among integers vectorises.
    """
    best = np.int32(0)
    for i in range(len(bits)):
        best = max(best, bits[i])
    for i in range(len(bits)):
        if bits[i] == best:
            return i
    return 0


@jitable
def likeliest_mora(base: int, belief: Any, vowel: int) -> int:
    """Returns the index in MORAE of the likeliest mora that has this vowel.

    The probabilities in `belief` are summed over all positions in the lyrics that hold the same
    mora.
    """
    self = view(base, 1, MODEL)[0]
    morae = view(base + self.morae, self.places, np.uint16)
    by_vowel = view(base + self.by_vowel, self.places, np.uint32)
    best, best_belief, pooled = self.bare[vowel], 0.0, 0.0
    end = self.vowel_starts[vowel + 1]
    for i in range(self.vowel_starts[vowel], end):
        place = by_vowel[i]
        pooled += belief[place]
        if i + 1 == end or morae[by_vowel[i + 1]] != morae[place]:
            if pooled > best_belief:
                best, best_belief = np.int64(morae[place]), pooled
            pooled = 0.0
    return int(best)


@jitable
def advance(base: int, vowel: int) -> int:
    """Runs one step of the HMM forward algorithm for a pressed vowel key, and returns the mora to
    sing, as an index in MORAE.
    """
    self = view(base, 1, MODEL)[0]
    count = self.places
    old = view(base + self.beliefs + 4 * count * self.latest_row, count, np.float32)
    self.latest_row = 1 - self.latest_row
    new_at = base + self.beliefs + 4 * count * self.latest_row
    new, jumps = view(new_at, count, np.float32), view(base + self.jumps, count, np.float32)
    weights = view(base + self.weights, count, np.float32)
    vowels = view(base + self.vowels, count, np.int8)
    gather_jumps(base, old, jumps)
    f32, wanted = np.float32, np.int8(vowel)
    scale, stray = f32(1 / self.total), f32(STRAY * self.total * self.place_scale)
    total = f32(0)
    # The place is i + 2. Offsets that are never negative let the loop vectorise.
    for i in range(count - 2 * MARGIN):
        moved = f32(SKIP) * old[i] + f32(NEXT) * old[i + 1] + f32(REPEAT) * old[i + 2]
        moved += f32(BACK) * old[i + 3] + jumps[i + 2] + stray * weights[i + 2]
        fit = f32(1) if vowels[i + 2] == wanted else f32(WRONG)
        probability = scale * (fit * moved + f32(EXTRA) * old[i + 2])
        new[i + 2] = probability
        total += probability
    jumps[:] = 0
    new[MARGIN - 1] = scale * EXTRA * old[MARGIN - 1]  # the first mora is still to come
    self.total = total + new[MARGIN - 1]
    self.place = likeliest_place(view(new_at, count, np.int32))
    return int(likeliest_mora(base, new, vowel))
