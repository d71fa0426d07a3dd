"""Reads control files: rows of time, name, value and perhaps a ramp, as spreadsheets save them."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from treadle.engine.errors import TreadleError
from treadle.engine.files.limits import MB, SizeLimit
from treadle.engine.files.text import read_text

LIMIT = SizeLimit("a control file", 128 * MB, "split it")
MAX_LINES = 3_000_000
COLUMNS = ("time", "name", "value")
RAMP = "ramp"
DELIMITERS = ",;\t|"
# A comment starts with #, but a spreadsheet's error such as #VALUE! or #N/A is not one: its row
# must not vanish.
COMMENT = re.compile(r"#(?![\w/]+[!?]?$)")
DECIMAL_COMMA = re.compile(r"[^,.]*\d,\d[^,.]*")

# A spreadsheet's own mark for text that it must not take for a formula, a number or a date.
TEXT_MARK = "'"
NOT_TEXT_IN_A_SPREADSHEET = re.compile(
    r"[\W\d]|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d", re.I
)


@dataclass(frozen=True, slots=True)
class ControlRow:
    """A ControlRow is one timed change: it sets the control `name` to `value` at `time_s`.

    The time and value are checked by whoever applies the row. `place` is the file and line, which
    go in front of errors.
    """

    time_s: object
    name: str
    value: object
    place: str
    ramp_s: Any = None


def plain_lines(text: str) -> Iterator[str]:
    """Yields the lines of `text`, with full-width digits and commas turned into plain ones."""
    return (unicodedata.normalize("NFKC", line[0]) for line in re.finditer(r".*\n|.+", text))


def numbered_rows(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yields the line number and the stripped cells of each row of CSV text."""
    reader = csv.reader(plain_lines(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [cell.strip() for cell in row]
    except csv.Error as error:
        raise TreadleError(f"{path}, line {reader.line_num}: {error}.") from None


def find_header(text: str, path: Path) -> tuple[str, int, list[str]]:
    """Finds the first line that names the time, name and value columns.

    Returns its delimiter, its line number and its cells.
    """
    for number, line in enumerate(itertools.islice(plain_lines(text), 100), 1):
        for delimiter in DELIMITERS:
            cells = [cell.strip().strip("\"'").strip().lower() for cell in line.split(delimiter)]
            if set(COLUMNS) <= set(cells):
                return delimiter, number, cells
    raise TreadleError(f"{path} has no header row. Begin it with: {','.join(COLUMNS)}")


def with_decimal_point(number: str) -> str:
    """Returns a number such as "0,5" with a point for its comma, and any other text unchanged."""
    return number.replace(",", ".") if DECIMAL_COMMA.fullmatch(number) else number


def as_cell(text: str) -> str:
    """Returns `text` as a CSV cell, escaped with a prefix if a spreadsheet would otherwise read it
    as a formula, a number or a date.
    """
    return TEXT_MARK + text if NOT_TEXT_IN_A_SPREADSHEET.match(text) else text


def from_cell(cell: str) -> str:
    """Returns the value in a CSV cell, removing the prefix that escapes it as text.

    In a cell with no such prefix, a decimal comma becomes a point.
    """
    return cell[1:] if cell.startswith(TEXT_MARK) else with_decimal_point(cell)


def read_control_file(path: Path) -> list[ControlRow]:
    """Reads the rows of a control file, skipping comments and blank lines."""
    text = read_text(path, LIMIT)
    if text.count("\n") > MAX_LINES:
        raise TreadleError(f"{path} has over {MAX_LINES:,} lines: split it.")
    delimiter, header_line, header = find_header(text, path)
    header = [RAMP if column == "ramp_s" else column for column in header]
    for column in (*COLUMNS, RAMP):
        if header.count(column) > 1:
            raise TreadleError(f"{path}, line {header_line}: the column {column!r} is there twice.")
    rows = []
    for number, cells in numbered_rows(text, delimiter, path):
        if number <= header_line or not any(cells) or COMMENT.match(cells[0]):
            continue
        place = f"{path}, line {number}"
        if any(cells[len(header) :]):
            raise TreadleError(
                f"{place}: there are more cells than columns. Write decimals with a point."
            )
        by_column = dict(zip(header, cells, strict=False))
        time_s, name, value, ramp_s = (by_column.get(column, "") for column in (*COLUMNS, RAMP))
        for cell in (time_s, value, ramp_s):
            if delimiter == "," and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
                raise TreadleError(
                    f"{place}: {cell!r} could be read two ways. Leave the comma out."
                )
        time_s, name, value, ramp_s = map(from_cell, (time_s, name, value, ramp_s))
        rows.append(ControlRow(time_s, name, value, place, ramp_s or None))
    return rows
