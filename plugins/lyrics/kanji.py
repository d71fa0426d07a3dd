"""Finds the readings and morphemes of Japanese text, through the `japanese` extra."""

import contextlib
import functools
import io
import re
import unicodedata
import warnings
from typing import Any

from treadle.engine.errors import TreadleError
from treadle.plugins.lyrics.kana import KANA

KANJI = "\u3005-\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
NEEDS_READING = re.compile(f"[{KANJI}0-9]+")
# Open JTalk works in a buffer of fixed size.
MAX_TEXT_CHARACTERS = 500


@functools.cache
def reader() -> Any:
    """Returns the pyopenjtalk module, or None if the extra is not installed."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it advertises its own extras
            import pyopenjtalk
    except ImportError:
        return None
    return pyopenjtalk


def _morphemes(text: str) -> list[tuple[str, str]]:
    """Splits text into morphemes, each as written and as pronounced."""
    if len(text) > MAX_TEXT_CHARACTERS:
        raise TreadleError(f"it has over {MAX_TEXT_CHARACTERS} characters. Break it into phrases.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # between it and its own tokenizer
        items = reader().run_frontend(text)
    return [
        (unicodedata.normalize("NFKC", item["string"]), _only_kana(item["pron"])) for item in items
    ]


def _only_kana(text: str) -> str:
    return re.sub(f"[^{KANA}]", "", text)


def _checked(written: str, pronounced: str) -> str:
    """Returns a morpheme's kana, or raises if it has kanji or digits with no known reading."""
    if not pronounced and (unread := NEEDS_READING.search(written)):
        raise TreadleError(f"{unread[0]} has no known reading. Add one: {unread[0]}《よみ》.")
    return pronounced or _only_kana(written)


def read_words(text: str, after: str = "") -> list[str]:
    """Returns the reading, in kana, of each morpheme in `text`.

    `after` is the kanji that comes just before `text`, and whose reading is already given by ruby
    (furigana). It serves only as context, to decide whether a following は is a particle.
    """
    if reader() is None:
        if unread := NEEDS_READING.search(text):
            raise TreadleError(
                f"reading {unread[0]} needs an extra: pip install 'treadle[japanese]'. "
                f"Or write it in kana, or add its reading: {unread[0]}《よみ》."
            )
        return re.findall(f"[{KANA}]+", text)
    morphemes, covered = _morphemes(after + text), ""
    while morphemes and len(covered) < len(after):
        covered += morphemes.pop(0)[0]
    ending = covered[len(after) :]
    if not covered.startswith(after) or NEEDS_READING.search(ending):
        return read_words(text)
    return [_only_kana(ending), *(_checked(*morpheme) for morpheme in morphemes)]
