"""Points at lines of a user's code, for error messages."""

import linecache
import traceback
from types import CodeType
from typing import NamedTuple


class Location(NamedTuple):
    """A Location is one line of a source file."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    @classmethod
    def of(cls, code: CodeType) -> "Location":
        """Returns the first line of a function's definition."""
        return cls(code.co_filename, code.co_firstlineno)

    @property
    def code(self) -> str:
        """Returns the text of the line, which is empty if the source cannot be found."""
        return linecache.getline(self.file, self.line).strip()

    def report(self, message: str, *notes: str | None) -> str:
        """Returns the message with the file and line before it, and the code and notes below."""
        lines = [f"{self}: {message}", self.code and f"    {self.code}", *notes]
        return "\n".join(filter(None, lines))


def last_location_in(error: BaseException, code: CodeType) -> Location:
    """Returns the deepest line of the error's traceback that is in the same file as `code`."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == code.co_filename]
    return Location(code.co_filename, (lines[-1] if lines else None) or code.co_firstlineno)
