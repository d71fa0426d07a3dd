"""Messages from the audio thread, which can send only numbers."""

import threading
from collections.abc import Sequence

_wordings: list[str] = []
_adding = threading.Lock()


class Notice:
    """Something that a kernel can tell the user. Each distinct message is said once.

    A node class declares the wording and puts `code` in its kernel's config. The kernel emits a
    TREADLE_EVENT_NOTICE with that code, and its values fill the fields {0} to {5}.
    """

    def __init__(self, wording: str) -> None:
        with _adding:
            if wording not in _wordings:
                _wordings.append(wording)
        self.code = _wordings.index(wording) + 1

    def worded(self, *values: float) -> str:
        return _wordings[self.code - 1].format(*values)


def word_notice(code: int, values: Sequence[float], node: str) -> str:
    if not 1 <= code <= len(_wordings):
        return f"Node {node!r} sent notice {code}, which its plugin does not declare."
    return _wordings[code - 1].format(*values)
