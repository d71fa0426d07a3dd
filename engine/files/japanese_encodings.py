"""Tells the Japanese encodings apart, in files too short for statistics."""

import re

_KANA = re.compile("[ぁ-ゖァ-ヺ]")
_ANY_KANA = re.compile("[ぁ-ゖァ-ヺ\uff66-\uff9f]")
_HALF_WIDTH = re.compile("[\uff66-\uff9f]{2}")
# Marks follow only the kana that can take them, and small kana never come first.
_GOOD_HALF_WIDTH = re.compile(
    "(?:[\0-\x7f\u3000-\u303f\uff01-\uff65]|(?:[ｳｶ-ﾄﾊ-ﾎ]ﾞ|[ﾊ-ﾎ]ﾟ|[ｦｱ-ﾝ])[ｧ-ｰ]*+)*+"
)
_BESIDE_LETTER = re.compile("[A-Za-z][^\0-\x7f]|[^\0-\x7f][A-Za-z]")


def _decoded(content: bytes, *encodings: str) -> str:
    """Returns `content` decoded by the first of the encodings that fits it, or "" if none does."""
    for encoding in encodings:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return ""


def _kana_count(text: str) -> int:
    return len(_KANA.findall(text))


def _is_common_kanji(text: str) -> bool:
    """Returns whether decoded text is plausible Japanese: its non-ASCII characters are all common
    Japanese ones, and they do not adjoin Latin letters.

    Western text that is decoded wrongly gives rare kanji, or kanji in the middle of words.
    """
    codes = [letter.encode("euc_jp", "replace") for letter in set(text) if not letter.isascii()]
    return all(b"\xa1" <= code < b"\xd0" for code in codes) and not _BESIDE_LETTER.search(text)


def _kana_fraction(text: str) -> float:
    return len(_ANY_KANA.findall(text)) / max(len(text), 1)


def as_japanese(content: bytes) -> str | None:
    """Returns `content` decoded if it is plainly Japanese, or else None.

    It may be in Shift-JIS, EUC-JP, or UTF-16 with no byte order mark.
    """
    wide = max((_decoded(content, f"utf-16-{end}") for end in ("le", "be")), key=_kana_fraction)
    if b"\0" in content:
        return wide if _kana_fraction(wide) > 0.1 else None
    if _kana_fraction(wide) > 0.5:  # one line with no end has no NUL to give it away
        return wide
    euc = _decoded(content, "euc_jp", "euc_jis_2004")
    shift_jis = _decoded(content, "cp932", "shift_jis_2004")
    if _kana_count(best := max(euc, shift_jis, key=_kana_count)):
        return best
    for text in (euc, shift_jis):
        if _HALF_WIDTH.search(text) and _GOOD_HALF_WIDTH.fullmatch(text):
            return text
    return next((text for text in (euc, shift_jis) if text and _is_common_kanji(text)), None)
