"""A line of text that a kernel keeps up to date, such as the place in the lyrics."""

import itertools
import weakref
from collections.abc import Callable, Sequence

# The upper half of a notice's 16-bit code.
CODES = range(2**15, 2**16)
_codes = itertools.cycle(CODES)
_captions: weakref.WeakValueDictionary[int, "Caption"] = weakref.WeakValueDictionary()


class Caption:
    """Sent as a Notice is, but each replaces the last in `Status.caption`. Its node keeps it."""

    def __init__(self, word: Callable[[Sequence[float]], str]) -> None:
        self.word, self.code = word, next(_codes)
        _captions[self.code] = self


def word_caption(code: int, values: Sequence[float]) -> str | None:
    """None if the code is a plain notice's. Empty if its node has gone."""
    if code not in CODES:
        return None
    caption = _captions.get(code)
    return caption.word(values) if caption else ""
