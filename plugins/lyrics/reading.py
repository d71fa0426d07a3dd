"""Parses plain text into a tree of songs, verses, lines, words and morae."""

import enum
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from treadle.engine.errors import TreadleError
from treadle.engine.files.limits import MB, SizeLimit
from treadle.engine.files.text import read_text, refuse_long_lines
from treadle.plugins.lyrics import kana, kanji
from treadle.plugins.lyrics.english import english_morae
from treadle.plugins.lyrics.kana import KANA
from treadle.plugins.lyrics.kanji import KANJI
from treadle.plugins.shared.morae import vowel_of

LIMIT = SizeLimit("lyrics", MB, "keep fewer songs")
MAX_MORAE = 100_000
# The search for ruby takes a line's length squared.
MAX_LINE_CHARACTERS = 1000
# A song is English if more than this fraction of its Latin words cannot be romaji.
ENGLISH_FRACTION = 1 / 3
MAX_PROBLEMS_SHOWN = 5

_LETTERS = "A-Za-zÀ-ÖØ-öø-ſ"  # noqa: RUF001
_LATIN_WORD = re.compile(f"([{_LETTERS}]+(?:'[{_LETTERS}]+)*)")
_UNUSUAL = re.compile(f"[^{KANA}{KANJI}{_LETTERS}0-9\\s]")
# |marked《reading》, or a run of one script《reading》, or kanji(kana).
_RUBY = re.compile(
    rf"(?:\|(?P<marked>[^|《》]+)|(?P<run>[{KANJI}ヶ]+|[0-9]+|[{_LETTERS}]+|[{KANA}]))"
    r"《(?P<reading>[^《》]*)》"
    rf"|(?P<kanji>[{KANJI}][{KANJI}ヶ]*|[0-9]+)\((?P<kana>[{KANA} ]+)\)"
)
# Aozora Bunko's legend, colophon and typesetting notes.
_AOZORA_NOTES = re.compile(r"^-{20,}\n【.*?^-{20,}$|^底本:.*|\[#[^]\n]*]", re.M | re.S)
# A comment, a verse's number such as 1. or (2), and labels such as [Chorus].
_REMARK = re.compile(r"^\s*(#.*|\(?[0-9]{1,2}([.)](?![0-9])|番?\s*$))|\[[^][]*]|【[^【】]*】")


class Boundary(enum.IntEnum):
    """Names the largest part of the lyrics that a mora begins: a word, line, verse or song."""

    NOTHING = 0
    WORD = 1
    LINE = 2
    VERSE = 3
    SONG = 4


@dataclass(frozen=True)
class Line:
    """Holds one sung line: its morae, and whether each starts a word, line, verse or song.

    `number` is the line number in the text, from 1, and `start` is the count of morae before it.
    """

    number: int
    start: int
    morae: tuple[str, ...]
    heads: tuple[Boundary, ...]

    @property
    def vowels(self) -> str:
        """Gives the vowel key of each mora in the line."""
        return "".join(map(vowel_of, self.morae))


def _latin_word(word: str, english: bool) -> list[str]:
    """Returns the morae of a word in Latin letters, read as romaji or as English."""
    as_romaji = kana.romaji_morae(word)
    morae = (english_morae(word) or as_romaji) if english or not as_romaji else as_romaji
    if not morae:
        raise TreadleError(
            f"{word!r} is neither romaji nor in the English dictionary. "
            f"Correct it, or add its reading in kana: {word}《よみ》."
        )
    return morae


def _words(text: str, english: bool, has_kanji: bool, after: str = "") -> Iterator[list[str]]:
    """Yields the morae of each word in text that has no ruby."""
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
    """Yields the morae of each word in a line. Text that has ruby (furigana) takes that reading."""
    for character in _UNUSUAL.findall(line):
        if unicodedata.category(character)[0] not in "PS" or character == "\ufffd":
            raise TreadleError(
                f"cannot sing {character!r} (U+{ord(character):04X}). "
                "Remove it, or write it in kana or romaji."
            )
    has_kanji = bool(kanji.NEEDS_READING.search(line))
    end, base = 0, ""
    for ruby in _RUBY.finditer(line):
        yield from _words(line[end : ruby.start()], english, has_kanji, base)
        base = ruby["marked"] or ruby["run"] or ruby["kanji"]
        reading, end = ruby["reading"] or ruby["kana"] or "", ruby.end()
        if not reading.strip() or kanji.NEEDS_READING.search(reading):
            raise TreadleError(f"the reading in {ruby[0]} must be in kana or romaji.")
        yield from _words(reading, english=False, has_kanji=False)
    yield from _words(line[end:], english, has_kanji, base)


def _songs(text: str) -> list[list[tuple[int, Boundary, str]]]:
    """Splits text into songs, each a list of its non-blank lines as (line number, head, text).

    The head says whether the line starts a song, a verse or only a line.
    """
    text = kana.normalised(text)
    text = _AOZORA_NOTES.sub(lambda found: "\n" * found[0].count("\n"), text)
    songs: list[list[tuple[int, Boundary, str]]] = []
    head = Boundary.SONG
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            head = Boundary(min(head + 1, Boundary.SONG))
            continue
        if head == Boundary.SONG:
            songs.append([])
        songs[-1].append((number, head, _REMARK.sub(" ", line)))
        head = Boundary.LINE
    return songs


def _is_english(text: str) -> bool:
    """Returns whether a song is in English, judged by the fraction of its Latin-script words that
    are not valid romaji.
    """
    words = _LATIN_WORD.findall(_RUBY.sub(" ", text))
    return sum(not kana.romaji_morae(word) for word in words) > ENGLISH_FRACTION * len(words)


def _line(number: int, head: Boundary, words: Iterator[list[str]], before: Line | None) -> Line:
    """Joins words into a Line that follows `before`, and replaces each long-vowel mark with the
    vowel before it.

    The line has no morae if the text held only punctuation.
    """
    morae: list[str] = []
    heads: list[Boundary] = []
    for word in words:
        for index, mora in enumerate(word):
            if mora == kana.LONG_MARK:
                if not (earlier := morae or (before and before.morae)):
                    raise TreadleError("ー has no mora before it to lengthen. Remove it.")
                mora = kana.BARE_VOWELS[vowel_of(earlier[-1])]
            heads.append(Boundary.NOTHING if index else Boundary.WORD if morae else head)
            morae.append(mora)
    start = before.start + len(before.morae) if before else 0
    return Line(number, start, tuple(morae), tuple(heads))


def _read_lines(text: str, source: str) -> tuple[Line, ...]:
    """Parses text into the lines that have something to sing.

    `source` names the text in error messages.
    """
    text = re.sub("\r\n?", "\n", text)
    refuse_long_lines(text, source, MAX_LINE_CHARACTERS)
    lines: list[Line] = []
    problems = []
    for song in _songs(text):
        english, head = _is_english("\n".join(written for *_, written in song)), Boundary.NOTHING
        for number, own_head, written in song:
            head = max(head, own_head)  # a line that is not sung hands its head on
            before = lines[-1] if lines else None
            try:
                line = _line(number, head, _words_of_line(written, english), before)
            except TreadleError as error:
                problems.append(f"{source}, line {number}: {error}")
                continue
            if line.start + len(line.morae) > MAX_MORAE:
                raise TreadleError(f"{source}: over {MAX_MORAE} morae. Keep fewer songs.")
            if line.morae:
                lines.append(line)
                head = Boundary.NOTHING
    if (unshown := len(problems) - MAX_PROBLEMS_SHOWN) > 0:
        problems[MAX_PROBLEMS_SHOWN:] = [f"And {unshown} more lines."]
    if problems:
        raise TreadleError("\n".join(problems))
    if not lines:
        raise TreadleError(f"{source}: there is nothing to sing. Write a phrase on each line.")
    return tuple(lines)


class Lyrics:
    """Holds the words of songs, parsed into the morae that are sung.

    A line is a phrase, one blank line ends a verse, and two end a song.
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str) or ("\n" not in text and text.lower().endswith(".txt")):
            raise TreadleError(f"Lyrics takes the words, not {text!r}. For a file use Lyrics.load.")
        self._read(text, "the lyrics")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Reads lyrics from a text file."""
        lyrics = cls.__new__(cls)
        lyrics._read(read_text(Path(path), LIMIT), os.fspath(path))
        return lyrics

    def _read(self, text: str, source: str) -> None:
        """Parses and keeps the text. `source` names it in error messages."""
        self._text, self._lines = text, _read_lines(text, source)

    @property
    def text(self) -> str:
        """Gives the text as it was written."""
        return self._text

    @property
    def morae(self) -> list[str]:
        """Lists what is sung, in hiragana: one mora for each vowel key."""
        return [mora for line in self._lines for mora in line.morae]

    @property
    def vowels(self) -> str:
        """Gives the vowel key of each mora: a, i, u, e, o or n."""
        return "".join(line.vowels for line in self._lines)


def lines_of(lyrics: Lyrics) -> tuple[Line, ...]:
    """Returns the lines of the lyrics that have something to sing."""
    return lyrics._lines


def heads_of(lyrics: Lyrics) -> list[Boundary]:
    """Returns, for each mora, the largest part of the lyrics that it begins."""
    return [head for line in lyrics._lines for head in line.heads]
