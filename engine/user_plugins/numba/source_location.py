"""Lines of a user's code, for messages."""

import linecache
import traceback
from types import CodeType
from typing import NamedTuple


class Place(NamedTuple):
    file: str
    line: int
    # What to add to any message about it.
    advice: str | None = None

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    @property
    def code(self) -> str:
        return linecache.getline(self.file, self.line).strip()

    def worded(self, message: str) -> str:
        lines = [f"{self}: {message}", self.code and f"    {self.code}", self.advice]
        return "\n".join(filter(None, lines))


def last_place_in(error: BaseException, code: CodeType) -> Place:
    """The deepest line of the traceback that is in the same file as `code`."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == code.co_filename]
    return Place(code.co_filename, (lines[-1] if lines else None) or code.co_firstlineno)
