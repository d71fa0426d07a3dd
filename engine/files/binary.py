"""Opens binary files and zip archives safely, refusing pipes, oversized files and zip bombs."""

import io
import stat
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.engine.files.limits import MB, SizeLimit
from treadle.engine.files.text import unreadable

# The exceptions that reading a damaged zip, or the JSON and arrays in it, can raise.
DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, tokenize.TokenError, SyntaxError),
    *(EOFError, OSError, RuntimeError, ArithmeticError),
    *(LookupError, ValueError, TypeError, AttributeError),
)
# This is room for about 50,000 members.
MAX_ZIP_DIRECTORY_BYTES = 4 * MB
# The size limit of the JSON that describes a stored file.
MAX_INDEX_BYTES = 16 * MB
# Sound, weights and meshes pack to more than a twentieth, and a zip bomb to a thousandth.
MAX_EXPANSION, HARMLESS_BYTES = 20, 64 * MB


def check_regular_file(path: Path, limit: SizeLimit) -> None:
    """Raises TreadleError unless `path` is a readable regular file within the size limit.

    Call it before opening the file: a pipe would wait for a writer, and then might never end.
    """
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise TreadleError(f"{path} is not a regular file. Give the name of {limit.kind}.")
        path.open("rb").close()
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    limit.check(path, status.st_size)


def is_bomb(packed_bytes: int, unpacked_bytes: int) -> bool:
    """Returns whether data unpacks to so much more than its packed size that it is a zip bomb."""
    return unpacked_bytes > max(HARMLESS_BYTES, MAX_EXPANSION * packed_bytes)


class _ZipStream(io.FileIO):
    """A _ZipStream is a file that refuses large reads until the zip's directory has been listed.

    Unchecked, zipfile reads a directory in one piece, however large it claims to be.
    """

    is_listed = False

    def read(self, size: int | None = -1, /) -> bytes:
        """Reads up to `size` bytes, or raises BadZipFile if they are an oversized directory."""
        if not self.is_listed and (size or 0) > MAX_ZIP_DIRECTORY_BYTES:
            raise zipfile.BadZipFile("it has too many members")
        return super().read(size)


@contextmanager
def opened_zip(path: Path, limit: SizeLimit) -> Iterator[zipfile.ZipFile]:
    """Opens a zip for reading, after checking that its contents are within the size limit.

    An invalid zip raises BadZipFile or another of the exceptions listed in DAMAGE. Read the members
    with `member_bytes`.
    """
    check_regular_file(path, limit)
    with _ZipStream(path) as stream, zipfile.ZipFile(stream) as archive:
        stream.is_listed, members = True, archive.infolist()
        unpacked_bytes = sum(member.file_size for member in members)
        limit.check(path, unpacked_bytes)
        if is_bomb(path.stat().st_size, unpacked_bytes):
            raise zipfile.BadZipFile("it unpacks to far more than it can hold")
        # Only these unpack no more than they are asked for.
        if {each.compress_type for each in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise zipfile.BadZipFile("it is packed in an unusual way")
        yield archive


def member_bytes(archive: zipfile.ZipFile, name: str) -> bytes:
    """Returns the contents of a zip's member, unpacking no more than its stated size.

    `archive.read` would first unpack all of a member that understates its size.
    """
    with archive.open(name) as file:
        return file.read(archive.getinfo(name).file_size)
