"""How large each kind of file may be. docs/files.md lists the limits."""

from dataclasses import dataclass
from pathlib import Path

from treadle.engine.errors import TreadleError

MB, GB = 2**20, 2**30


@dataclass(frozen=True)
class SizeLimit:
    """`kind` reads well after "the most for", and `remedy` after "or"."""

    kind: str
    largest_bytes: int
    remedy: str = "make a smaller one"

    def check(self, path: Path, size_bytes: int) -> None:
        if size_bytes > self.largest_bytes:
            unit, name = (GB, "GB") if self.largest_bytes >= GB else (MB, "MB")
            raise TreadleError(
                f"{path} is over {self.largest_bytes / unit:g} {name}, the most for {self.kind}. "
                f"Check that it is the right file, or {self.remedy}."
            )
