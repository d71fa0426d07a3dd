"""Reads presets and other TOML files, so that every complaint names a file and a line."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from treadle.engine.errors import TreadleError, checked_integer, checked_number, unknown_name
from treadle.engine.files.text import line_at, read_text

HEADER = re.compile(r"\s*\[+\s*[\"']?([\w-]+)[\"']?\s*\]+\s*(#.*)?$")
# What word processors and other keyboards put in place of plain characters.
TYPOGRAPHY = str.maketrans("\u201c\u201d\u2018\u2019\u00a0\u2212", "\"\"'' -")
MAX_TABLES = 4096
KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# Text that is refused before parsing. tomllib takes memory by the square of a key's parts, and
# Python cannot print so long a number.
EXCESSES = {
    "a key has over 32 parts": re.compile(rf"(?:\.[ \t]*+{KEY_PART}[ \t]*+){{32}}"),
    "a number has over 500 digits": re.compile(r"\b0[xob][\da-fA-F_]{501}"),
}


class Table:
    """A Table gives checked access to the values of one TOML table.

    It keeps the numbered lines that hold the table, so that its errors name the file and the line.
    """

    def __init__(self, path: Path, values: dict[str, Any], lines: list[tuple[int, str]]) -> None:
        self.path, self._values, self._lines = path, values, lines

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def items(self) -> Iterable[tuple[str, Any]]:
        """Returns the table's keys and values, unchecked."""
        return self._values.items()

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        """Puts the file and line of `key` in front of any TreadleError raised in the `with` block.

        If the key is not found, the table's first line is named.
        """
        try:
            yield
        except TreadleError as error:
            assignment = re.compile(rf"\s*(\[+\s*)?[\"']?{re.escape(key)}[\"']?\s*[=.\]]")
            found = [number for number, text in self._lines if assignment.match(text)]
            line = found[0] if found else self._lines[0][0]
            raise TreadleError(f"{self.path}, line {line}: {error}") from None

    def allow_only(self, keys: Iterable[str]) -> None:
        """Raises TreadleError if the table has a key that is not one of `keys`."""
        known = list(keys)
        for key in self._values:
            if key not in known:
                with self.blaming(key):
                    raise unknown_name("key", key, known)

    def _value(self, key: str, default: object) -> Any:
        """Returns the value of `key`, or else `default`. It must not be missing or a boolean."""
        value = self._values.get(key, default)
        if value is None:
            raise TreadleError(f"{key} is missing: add it.")
        if isinstance(value, bool):
            raise TreadleError(f"{key} cannot be true or false.")
        return value

    def number(
        self, key: str, minimum: float, maximum: float, default: float | None = None
    ) -> float:
        """Returns the number under `key`, checked against the range.

        Without a `default` the key is required.
        """
        with self.blaming(key):
            return checked_number(key, self._value(key, default), minimum, maximum)

    def integer(self, key: str, minimum: int, maximum: int, default: int | None = None) -> int:
        """Returns the whole number under `key`, checked against the range.

        Without a `default` the key is required.
        """
        with self.blaming(key):
            return checked_integer(key, self._value(key, default), minimum, maximum)

    def numbers(
        self, key: str, minimum: float, maximum: float, count: int | None = None
    ) -> list[float]:
        """Returns the list of numbers under `key`, checked against the range and any `count`."""
        with self.blaming(key):
            values = self._value(key, None)
            if not isinstance(values, list):
                raise TreadleError(f"{key} must be a list of numbers, such as [1, 2].")
            if count not in (None, len(values)):
                raise TreadleError(f"{key} needs {count} numbers, not {len(values)}.")
            return [checked_number(key, value, minimum, maximum) for value in values]

    def text(
        self, key: str, choices: Iterable[str] | None = None, default: str | None = None
    ) -> str:
        """Returns the string under `key`, which must be one of `choices` if those are given.

        Without a `default` the key is required.
        """
        with self.blaming(key):
            value = self._value(key, default)
            if not isinstance(value, str):
                raise TreadleError(f"{key} must be text in quotes.")
            if choices is not None and value not in (known := list(choices)):
                raise unknown_name(key, value, known)
            return value

    def flag(self, key: str) -> bool:
        """Returns the boolean under `key`, or False if the key is missing."""
        with self.blaming(key):
            value = self._values.get(key, False)
            if not isinstance(value, bool):
                raise TreadleError(f"{key} must be true or false, without quotes.")
            return value

    def tables(self, key: str) -> list["Table"]:
        """Returns the tables headed [[key]]."""
        with self.blaming(key):
            values = self._value(key, [])
            if not isinstance(values, list) or not all(isinstance(v, dict) for v in values):
                raise TreadleError(f"begin each {key} with [[{key}]].")
            if len(values) > MAX_TABLES:
                raise TreadleError(f"there are over {MAX_TABLES} of [[{key}]]: keep fewer.")
        return self._with_lines(key, values)

    def table(self, key: str) -> "Table":
        """Returns the table headed [key]."""
        with self.blaming(key):
            if not isinstance(values := self._value(key, None), dict):
                raise TreadleError(f"begin {key} with [{key}].")
        return self._with_lines(key, [values])[0]

    def _with_lines(self, key: str, values: list[dict[str, Any]]) -> list["Table"]:
        """Returns a Table for each of `values`, with the lines of its own section of the file."""
        sections: list[list[tuple[int, str]]] = []
        inside = False
        for number, text in self._lines:
            if header := HEADER.match(text):
                inside = header[1] == key
                sections += [[]] if inside else []
            if inside:
                sections[-1].append((number, text))
        if len(sections) != len(values):  # written inline
            sections = [self._lines] * len(values)
        return [Table(self.path, *parts) for parts in zip(values, sections, strict=True)]


def read_toml(path: Path, newest_format: int) -> Table:
    """Reads a TOML file as a Table, and refuses one whose `format` is above `newest_format`."""
    return parse_toml(read_text(path), path, newest_format)


def parse_toml(text: str, path: Path, newest_format: int) -> Table:
    """Parses TOML text as a Table, and refuses it if its `format` is above `newest_format`.

    Text without `format` is of format 1. `path` is named in errors.
    """
    plain = text.translate(TYPOGRAPHY)
    for excess, pattern in EXCESSES.items():
        if found := pattern.search(text) or pattern.search(plain):
            raise TreadleError(f"{path}, line {line_at(text, found.start())}: {excess}. Mend it.")
    try:
        try:
            values = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            values = tomllib.loads(plain)
    except (ValueError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", place)
        number = line[1] if line else text.rstrip().count("\n") + 1
        raise TreadleError(f"{path}, line {number}: this is not valid TOML. {cause}.") from None
    table = Table(path, values, list(enumerate(text.split("\n"), 1)))
    if (version := table.integer("format", 1, 2**31, 1)) > newest_format:
        with table.blaming("format"):
            raise TreadleError(
                f"format {version} is newer than this Treadle knows ({newest_format}): upgrade it."
            )
    return table
