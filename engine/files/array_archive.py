"""Stores an asset as named arrays and a JSON header in one zip, with a version and no pickle."""

import json
import math
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.engine.files.atomic_write import writing
from treadle.engine.files.limits import SizeLimit
from treadle.engine.files.versioned_zip import check_version, finish_zip, reading_zip

# The NumPy dtype kinds that may be stored: booleans, integers, floats and text.
ARRAY_KINDS = "biufU"
MAX_EMPTY_ROWS = 2**20


def is_array_file(source: object) -> bool:
    """Returns whether `source` is the path of a zip, even a cut-off one, whatever it is called."""
    with suppress(OSError, ValueError):
        if isinstance(source, str | os.PathLike) and Path(source).is_file():
            with Path(source).open("rb") as file:
                return file.read(4) == b"PK\x03\x04"
    return False


def _read_array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """Reads one .npy member of the archive, or raises ValueError if it is malformed.

    NumPy would believe any shape, so the shape is first checked against the member's size.
    """
    with archive.open(name) as file:
        if np.lib.format.read_magic(file) != (1, 0):  # later ones have a header of any length
            raise ValueError(name)
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        size_bytes = archive.getinfo(name).file_size - file.tell()
        if dtype.kind not in ARRAY_KINDS or not dtype.itemsize:
            raise ValueError(dtype)
        # An empty array could claim any number of rows.
        is_hollow = not size_bytes and max(shape, default=0) > MAX_EMPTY_ROWS
        if is_hollow or math.prod(shape) * dtype.itemsize != size_bytes:
            raise ValueError(shape)
    with archive.open(name) as file:  # anew, as a seek can turn the checksum off
        return np.lib.format.read_array(file, allow_pickle=False)


@dataclass(frozen=True)
class ArrayFormat:
    """An ArrayFormat saves and reads one kind of asset file, such as a voice or a corpus.

    Error messages put "a" before `kind`, and name `command` as what makes such a file.
    """

    kind: str
    version: int
    command: str
    max_bytes: int
    compressed: bool = False

    @property
    def limit(self) -> SizeLimit:
        """Returns the size limit for files of this format."""
        return SizeLimit(f"a {self.kind}", self.max_bytes)

    def save(self, path: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
        """Writes the header and arrays to `path` atomically, keeping any old file until done."""
        with writing(path) as scratch:
            self.write(scratch, header, arrays)

    def write(self, scratch: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
        """Writes the header and arrays straight to `scratch`, which the caller moves into place."""
        text = json.dumps({"format": f"treadle {self.kind}", "version": self.version, **header})
        store = np.savez_compressed if self.compressed else np.savez
        with scratch.open("wb") as file:
            store(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)
            finish_zip(file, self.limit, text)

    @contextmanager
    def reading(self, path: Path) -> Iterator[tuple[dict[str, Any], dict[str, NDArray[Any]]]]:
        """Opens the file and yields its header and its arrays by name.

        A ValueError or the like raised in the `with` block is reported as a damaged file.
        """
        remedy = f"Make it again with `{self.command}`."
        with reading_zip(path, self.limit, "header.npy", remedy) as archive:
            header = json.loads(_read_array(archive, "header.npy").tobytes())
            if header["format"] != f"treadle {self.kind}":
                raise ValueError(path)
            check_version(path, self.limit, header["version"], self.version)
            names = (name for name in archive.namelist() if name != "header.npy")
            arrays = {name.removesuffix(".npy"): _read_array(archive, name) for name in names}
            # Whoever reads them checks for NaN and infinity.
            with np.errstate(all="ignore"):
                yield header, arrays
