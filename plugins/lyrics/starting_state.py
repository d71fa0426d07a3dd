"""Serialises lyrics into the initial state of the LyricFollower kernel, as one block of bytes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.plugins.lyrics import hands, hmm, kernel
from treadle.plugins.lyrics.hmm import MARGIN
from treadle.plugins.lyrics.kana import BARE_VOWELS
from treadle.plugins.lyrics.reading import Boundary, Lyrics, heads_of
from treadle.plugins.shared.morae import MORAE

# How strongly each kind of Head draws a jump.
HEAD_WEIGHTS = np.array([0.03, 0.2, 1.0, 1.5, 2.0])
# Keys that land within this time belong to one syllable. It is under half of the fastest mora.
TOGETHER_S = 0.03
# The probability that the first key starts a song picked at random, and not the first.
OTHER_SONGS_AT_START = 0.1
NO_VOWEL = -1
ALIGNMENT_BYTES = 64


def _parts(heads: NDArray[Any], weights: NDArray[Any], level: Boundary) -> NDArray[Any]:
    """Returns a record for each verse or song, as `level` selects, with its range of lines and the
    reciprocal of their total weight.

    `heads` says whether each line starts a verse or a song, and `weights` how likely a jump to it
    is.
    """
    firsts = np.flatnonzero(heads >= level)
    parts = np.zeros(len(firsts), hmm.PART)
    parts["first"], parts["end"] = firsts, [*firsts[1:], len(heads)]
    parts["scale"] = 1 / np.add.reduceat(weights, firsts)
    return parts


def _arrays(lyrics: Lyrics) -> dict[str, NDArray[Any]]:
    """Returns the arrays of the hidden Markov model, by the names of their fields in MODEL."""
    heads = np.array(heads_of(lyrics))
    places = MARGIN + np.arange(len(heads))
    weights, begins_line = HEAD_WEIGHTS[heads], heads >= Boundary.LINE
    lines = np.zeros(begins_line.sum(), hmm.LINE)
    lines["first"], lines["weight"] = places[begins_line], weights[begins_line]
    lines["last"] = [*(lines["first"][1:] - 1), places[-1]]
    index_of = {mora: index for index, mora in enumerate(MORAE)}

    def padded(values: Any, dtype: str, margin: int = 0) -> NDArray[Any]:
        return np.pad(np.array(values, dtype), MARGIN, constant_values=margin)

    def latest(level: Boundary) -> NDArray[Any]:
        """Returns, for each mora's position, the position at which its word or line begins."""
        return padded(np.maximum.accumulate(places * (heads >= level)), "i4", MARGIN)

    beliefs = np.zeros((2, len(heads) + 2 * MARGIN), "f4")
    beliefs[0, MARGIN - 1] = 1
    begins_song = heads == Boundary.SONG
    vowels = padded([list(BARE_VOWELS).index(v) for v in lyrics.vowels], "i1", NO_VOWEL)
    morae = padded([index_of[mora] for mora in lyrics.morae], "u2")
    return {
        "beliefs": beliefs,
        "jumps": padded(OTHER_SONGS_AT_START * begins_song / begins_song.sum(), "f4"),
        "weights": padded(weights, "f4"),
        "vowels": vowels,
        "morae": morae,
        "by_vowel": np.lexsort((morae, vowels)).astype("u4"),
        "word_heads": latest(Boundary.WORD),
        "line_heads": latest(Boundary.LINE),
        "lines": lines,
        "verses": _parts(heads[begins_line], lines["weight"], Boundary.VERSE),
        "songs": _parts(heads[begins_line], lines["weight"], Boundary.SONG),
    }


def _record(kind: np.dtype[Any], values: Mapping[str, object]) -> NDArray[Any]:
    """Returns an array of one record of this dtype, with these fields set."""
    record = np.zeros(1, kind)
    for name, value in values.items():
        record[name] = value
    return record


def _packed(record: NDArray[Any], parts: Mapping[str, NDArray[Any]]) -> NDArray[np.uint8]:
    """Returns the bytes of a header record followed by the arrays in `parts`, each aligned.

    Each array's byte offset is stored in the header's field of the same name.
    """
    content = bytearray(record.nbytes)
    for name, part in parts.items():
        content += bytes(-len(content) % ALIGNMENT_BYTES)
        record[name] = len(content)
        content += part.tobytes()
    content[: record.nbytes] = record.tobytes()
    return np.frombuffer(content, np.uint8)


def _model(lyrics: Lyrics) -> NDArray[np.uint8]:
    """Returns the initial hidden Markov model of the lyrics as bytes: a header and its arrays."""
    arrays = _arrays(lyrics)
    values = {
        "places": len(arrays["vowels"]),
        "line_count": len(arrays["lines"]),
        "verse_count": len(arrays["verses"]),
        "song_count": len(arrays["songs"]),
        "vowel_starts": np.searchsorted(np.sort(arrays["vowels"]), range(len(BARE_VOWELS) + 1)),
        "bare": [MORAE.index(mora) for mora in BARE_VOWELS.values()],
        "line_scale": 1 / arrays["lines"]["weight"].sum(),
        "place_scale": 1 / arrays["weights"].sum(),
        "total": 1,
        "place": MARGIN - 1,
    }
    return _packed(_record(hmm.MODEL, values), arrays)


def _hands(rate_hz: float) -> NDArray[Any]:
    """Returns the initial keyboard state, with no vowel key or pitch key down, as a HANDS
    record.
    """
    values = {
        "together_frames": round(TOGETHER_S * rate_hz),
        "bare_vowel": MORAE.index(BARE_VOWELS["a"]),
        "vowel_frame": -hands.NEVER,
        **dict.fromkeys(("vowel_note", "note", "sounding"), hands.NONE),
        **dict.fromkeys(("start_at", "end_at"), hands.NEVER),
    }
    return _record(hands.HANDS, values)


def starting_state(lyrics: Lyrics, rate_hz: float, caption_code: int) -> NDArray[np.uint8]:
    """Returns the initial state of the LyricFollower kernel as bytes: a header, the keyboard state
    and the hidden Markov model of the lyrics.
    """
    header = _record(kernel.HEADER, {"caption_code": caption_code, "rate_hz": rate_hz})
    state = _packed(header, {"hands": _hands(rate_hz), "model": _model(lyrics)})
    state[: header.nbytes].view(kernel.HEADER)["bytes"] = len(state)
    return state
