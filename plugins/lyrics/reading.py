"""Plain text as a tree of songs, verses, lines, words and morae."""

import enum
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.engine.size_limits import MB, SizeLimit
from treadle.engine.text_files import read_text, refuse_long_lines
from treadle.plugins.lyrics import kana, kanji
from treadle.plugins.lyrics.english import english_morae
from treadle.plugins.lyrics.kana import KANA
from treadle.plugins.lyrics.kanji import KANJI
from treadle.plugins.morae import vowel_of

LIMIT = SizeLimit("lyrics", MB, "keep fewer songs")
MOST_MORAE = 100_000
# The search for ruby takes a line's length squared.
LONGEST_LINE = 1000
# A song is English if more than this share of its Latin words cannot be romaji.
ENGLISH_SHARE = 1 / 3

_LETTERS = "A-Za-zÀ-ÖØ-öø-ſ"  # noqa: RUF001
_LATIN_WORD = re.compile(f"([{_LETTERS}]+(?:'[{_LETTERS}]+)*)")
_UNUSUAL = re.compile(f"[^{KANA}{KANJI}{_LETTERS}0-9\\s]")
_RUBY = re.compile(
    rf"(?:\|([^|《》]+)|([{KANJI}ヶ]+|[0-9]+|[{_LETTERS}]+|[{KANA}]))《([^《》]*)》"
    rf"|([{KANJI}][{KANJI}ヶ]*|[0-9]+)\(([{KANA} ]+)\)"
)
# Aozora Bunko's legend, colophon and typesetting notes.
_NOT_SUNG = re.compile(r"^-{20,}\n【.*?^-{20,}$|^底本:.*|\[#[^]\n]*]", re.M | re.S)


class Head(enum.IntEnum):
    """The largest part of the tree that a mora begins."""

    NOTHING = 0
    WORD = 1
    LINE = 2
    VERSE = 3
    SONG = 4


@dataclass(frozen=True)
class Line:
    """`number` counts the text's lines from 1, and `start` the morae before this line."""

    number: int
    start: int
    morae: tuple[str, ...]


def _latin_word(word: str, english: bool) -> list[str]:
    as_romaji = kana.romaji_morae(word)
    morae = (english_morae(word) or as_romaji) if english or not as_romaji else as_romaji
    if not morae:
        raise TreadleError(
            f"{word!r} is neither romaji nor in the English dictionary. "
            f"Correct it, or add its reading in kana: {word}《よみ》."
        )
    return morae


def _words(text: str, english: bool, has_kanji: bool, after: str = "") -> Iterator[list[str]]:
    for index, piece in enumerate(_LATIN_WORD.split(text)):
        if index % 2:
            yield _latin_word(piece, english)
        elif english and (number := re.fullmatch(r"\W*([0-9]+)[\W0-9]*", piece)):
            raise TreadleError(f"write the number {number[1]} in words.")
        elif has_kanji and re.search(r"\w", piece):
            yield from map(kana.kana_morae, kanji.read_words(piece, "" if index else after))
        else:
            yield from map(kana.kana_morae, re.findall(f"[{KANA}]+", piece))


def _words_of_line(line: str, english: bool) -> Iterator[list[str]]:
    for character in _UNUSUAL.findall(line):
        if unicodedata.category(character)[0] not in "PS" or character == "\ufffd":
            raise TreadleError(
                f"cannot sing {character!r} (U+{ord(character):04X}). "
                "Remove it, or write it in kana or romaji."
            )
    has_kanji, end, base = bool(kanji.NEEDS_READING.search(line)), 0, ""
    for ruby in _RUBY.finditer(line):
        yield from _words(line[end : ruby.start()], english, has_kanji, base)
        base, reading, end = ruby[1] or ruby[2] or ruby[4], ruby[3] or ruby[5] or "", ruby.end()
        if not reading.strip() or kanji.NEEDS_READING.search(reading):
            raise TreadleError(f"the reading in {ruby[0]} must be in kana or romaji.")
        yield from _words(reading, english=False, has_kanji=False)
    yield from _words(line[end:], english, has_kanji, base)


def _songs(text: str) -> list[list[tuple[int, Head, str]]]:
    """The number, head and text of each line that is not blank."""
    text = kana.normalised(text)
    text = _NOT_SUNG.sub(lambda found: "\n" * found[0].count("\n"), text)
    songs: list[list[tuple[int, Head, str]]] = []
    head = Head.SONG
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            head = Head(min(head + 1, Head.SONG))
            continue
        if head == Head.SONG:
            songs.append([])
        songs[-1].append((number, head, line))
        head = Head.LINE
    return songs


def _is_english(text: str) -> bool:
    words = _LATIN_WORD.findall(_RUBY.sub(" ", text))
    return sum(not kana.romaji_morae(word) for word in words) > ENGLISH_SHARE * len(words)


class Lyrics:
    """Songs as text. A line is a phrase, one blank line ends a verse, and two end a song."""

    def __init__(self, text: str, *, source: str = "the lyrics") -> None:
        if not isinstance(text, str):
            raise TreadleError(f"Lyrics takes text, not {text!r}. For a file use Lyrics.load.")
        self.text, text = text, re.sub("\r\n?", "\n", text)
        refuse_long_lines(text, source, LONGEST_LINE)
        self.morae: list[str] = []
        self.heads: list[Head] = []
        self.lines: list[Line] = []
        problems = []
        for song in _songs(text):
            english, head = _is_english("\n".join(line for *_, line in song)), Head.NOTHING
            for number, own_head, line in song:
                head, start = max(head, own_head), len(self.morae)
                try:
                    for word in _words_of_line(line, english):
                        self._add(word, max(head, Head.WORD))
                        head = Head.NOTHING if word else head
                except TreadleError as error:
                    problems.append(f"{source}, line {number}: {error}")
                if len(self.morae) > start:
                    self.lines.append(Line(number, start, tuple(self.morae[start:])))
                if len(self.morae) > MOST_MORAE:
                    raise TreadleError(f"{source}: over {MOST_MORAE} morae. Keep fewer songs.")
        if problems:
            more = [f"And {len(problems) - 5} more lines."] * (len(problems) > 5)
            raise TreadleError("\n".join(problems[:5] + more))
        if not self.morae:
            raise TreadleError(f"{source}: there is nothing to sing. Write a phrase on each line.")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Lyrics":
        return cls(read_text(Path(path), LIMIT), source=os.fspath(path))

    @property
    def vowels(self) -> str:
        """The key of each mora: a, i, u, e, o or n."""
        return "".join(map(vowel_of, self.morae))

    def _add(self, word: list[str], head: Head) -> None:
        for index, mora in enumerate(word):
            if mora == kana.LONG_MARK:
                if not self.morae:
                    raise TreadleError("ー has no mora before it to lengthen. Remove it.")
                mora = kana.BARE_VOWELS[vowel_of(self.morae[-1])]
            self.morae.append(mora)
            self.heads.append(Head.NOTHING if index else head)
