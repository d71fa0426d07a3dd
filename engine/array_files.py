"""Stored assets: named arrays and a JSON header in one zip, with a version and no pickle."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.output_files import failures_to_write, replacing
from treadle.engine.text_files import unreadable

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError),
    *(LookupError, ValueError, TypeError, AttributeError),
)


def is_array_file(source: object) -> bool:
    """Tells such a file, even a cut-off one, from a text file, whatever it is called."""
    with suppress(OSError):
        if isinstance(source, str | os.PathLike) and Path(source).is_file():
            with Path(source).open("rb") as file:
                return file.read(4) == b"PK\x03\x04"
    return False


@dataclass(frozen=True)
class ArrayFormat:
    """`kind` reads well after "a", and `command` is what makes such a file."""

    kind: str
    version: int
    command: str
    largest_bytes: int | None = None

    def save(self, path: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
        """An old file at `path` stays whole until the new one is."""
        with replacing(path) as scratch, failures_to_write(path):
            self.write(scratch, header, arrays)

    def write(self, scratch: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
        """For a caller that moves the file into place itself."""
        text = json.dumps({"format": f"treadle {self.kind}", "version": self.version, **header})
        with scratch.open("wb") as file:
            np.savez(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)
            file.flush()
            os.fsync(file.fileno())

    @contextmanager
    def reading(self, path: Path) -> Iterator[tuple[dict[str, Any], Mapping[str, Any]]]:
        """Gives the header and the arrays. A ValueError or the like inside means a damaged file."""
        try:
            file = path.open("rb")
        except OSError as error:
            raise unreadable(path, error) from None
        try:
            with file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                assert archive.zip
                unpacked_bytes = sum(member.file_size for member in archive.zip.infolist())
                if self.largest_bytes and unpacked_bytes > self.largest_bytes:
                    raise ValueError(unpacked_bytes)
                header = json.loads(archive["header"].tobytes())
                if header["format"] != f"treadle {self.kind}":
                    raise ValueError(header["format"])
                if header["version"] > self.version:
                    raise TreadleError(
                        f"{path} is a {self.kind} of version {header['version']}, and this Treadle "
                        f"reads up to {self.version}: upgrade Treadle, or make it again."
                    )
                yield header, archive
        except _DAMAGE:
            raise TreadleError(
                f"{path} is damaged or is not a {self.kind}. Make it again with `{self.command}`."
            ) from None
