"""Defines the size limit that each kind of file is checked against. docs/files.md lists them."""

from dataclasses import dataclass
from pathlib import Path

from treadle.engine.errors import TreadleError

MB, GB = 2**20, 2**30


@dataclass(frozen=True)
class SizeLimit:
    """A SizeLimit is the maximum size of one kind of file, with the wording of the error for a
    larger one.

    The error ends "the most for {kind}. Check that it is the right file, or {remedy}."
    """

    kind: str
    max_bytes: int
    remedy: str = "make a smaller one"

    def check(self, path: Path, size_bytes: int) -> None:
        """Raises TreadleError, naming `path`, if `size_bytes` is over the limit."""
        if size_bytes > self.max_bytes:
            unit, name = (GB, "GB") if self.max_bytes >= GB else (MB, "MB")
            raise TreadleError(
                f"{path} is over {self.max_bytes / unit:g} {name}, the most for {self.kind}. "
                f"Check that it is the right file, or {self.remedy}."
            )
