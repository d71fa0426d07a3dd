"""Holds the version checks, size limits and error messages that Treadle's own zip formats share."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from treadle.engine.errors import TreadleError
from treadle.engine.files.binary import DAMAGE, MAX_INDEX_BYTES, opened_zip
from treadle.engine.files.limits import SizeLimit


@contextmanager
def reading_zip(
    path: Path, limit: SizeLimit, index_name: str, remedy: str
) -> Iterator[zipfile.ZipFile]:
    """Opens one of Treadle's zip files, and reports any fault in reading it as a TreadleError.

    `index_name` is the member that holds the JSON. A ValueError or the like in the `with` block is
    reported as damage, followed by `remedy`.
    """
    try:
        with opened_zip(path, limit) as archive:
            if archive.getinfo(index_name).file_size > MAX_INDEX_BYTES:
                raise ValueError(index_name)
            yield archive
    except MemoryError:
        raise TreadleError(f"{path} does not fit in the memory that is free.") from None
    except DAMAGE:
        raise TreadleError(f"{path} is damaged or is not {limit.kind}. {remedy}") from None


def check_version(path: Path, limit: SizeLimit, version: object, newest: int) -> None:
    """Raises TreadleError if a file's format version is above `newest`.

    Call it inside `reading_zip`, which reports an invalid version as damage.
    """
    if type(version) is not int or version < 1:
        raise ValueError(version)
    if version > newest:
        raise TreadleError(
            f"{path} is {limit.kind} of version {version}, and this Treadle reads up to "
            f"{newest}: upgrade Treadle, or make it again."
        )


def finish_zip(file: BinaryIO, limit: SizeLimit, index: str) -> None:
    """Flushes a newly written zip to the disk, or refuses it if it is too large to read back."""
    if file.tell() > limit.max_bytes or len(index) > MAX_INDEX_BYTES // 2:
        raise TreadleError(
            f"this {limit.kind.removeprefix('a ')} would be too large to open again: "
            "make it from less."
        )
    file.flush()
    os.fsync(file.fileno())
