"""Makes text from the messages of kernels, which can send only a code and some numbers."""

import itertools
import threading
import weakref
from collections.abc import Callable, Sequence

# Captions have the upper half of the 16-bit codes, and notices the lower.
CAPTION_CODES = range(2**15, 2**16)

_notice_texts: list[str] = []
_adding = threading.Lock()
_caption_codes = itertools.cycle(CAPTION_CODES)
_captions: weakref.WeakValueDictionary[int, "Caption"] = weakref.WeakValueDictionary()


class Notice:
    """Declares a message that a kernel can log. Each distinct text is logged once for each graph.

    A node class declares the wording and puts `code` in its kernel's config. The kernel emits a
    TREADLE_EVENT_NOTICE with that code, and its values fill the fields {0} to {5}.
    """

    def __init__(self, wording: str) -> None:
        with _adding:
            if wording not in _notice_texts:
                _notice_texts.append(wording)
        self.code = _notice_texts.index(wording) + 1

    def worded(self, *values: float) -> str:
        """Returns the message with these numbers filled in."""
        return _notice_texts[self.code - 1].format(*values)


class Caption:
    """Declares a line that a kernel keeps up to date in `Status.caption`, such as sung lyrics.

    The kernel sends a code and numbers, as for a Notice, and the function `word` formats the
    numbers as text. The node must keep a reference to its Caption.
    """

    def __init__(self, word: Callable[[Sequence[float]], str]) -> None:
        self.word, self.code = word, next(_caption_codes)
        _captions[self.code] = self


def word_notice(code: int, values: Sequence[float], node: str) -> str:
    """Formats the log message that a node's kernel has sent as a code and some numbers."""
    if not 1 <= code <= len(_notice_texts):
        return f"Node {node!r} sent notice {code}, which its plugin does not declare."
    return _notice_texts[code - 1].format(*values)


def word_caption(code: int, values: Sequence[float]) -> str | None:
    """Formats the status caption that a kernel has sent as a code and some numbers.

    Returns None if the code is not a caption's, and so stands for a log message.
    """
    if code not in CAPTION_CODES:
        return None
    caption = _captions.get(code)
    return caption.word(values) if caption else ""
