"""Reads users' text files in any common encoding. Every reader of text goes through here."""

import codecs
import importlib.util
import logging
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.files.japanese_encodings import as_japanese
from treadle.engine.files.limits import MB, SizeLimit

log = logging.getLogger("treadle")

TEXT_LIMIT = SizeLimit("a preset, a patch or an oto.ini", 4 * MB, "split it")
# The limit on a line's characters. It has room for all 16,384 columns of a spreadsheet, and is
# needed because normalising a line can take time by its length squared.
MAX_LINE_LENGTH = 20_000
SAMPLE_BYTES = 65_536
# Byte order marks. UTF-32 comes first, because its mark begins with that of UTF-16.
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def is_bare_name(source: object) -> bool:
    """Returns whether `source` is text with no folder and no extension.

    Such text names something built in, and not a file.
    """
    return isinstance(source, str) and Path(source).name == source and not Path(source).suffix


def path_of_named(source: object, what: str, built_in: Mapping[str, Path]) -> Path:
    """Returns the path for `source`, which is a name in `built_in` or else a file.

    `what` is the kind of thing that it should be, for error messages.
    """
    if not isinstance(source, str | os.PathLike):
        raise TreadleError(f"the {what} must be a name or a file, not {source!r}.")
    if source in built_in:
        return built_in[str(source)]
    if is_bare_name(source) and not os.path.isfile(source):  # noqa: PTH113 (never raises)
        raise unknown_name(what, source, built_in)
    return Path(source)


def unreadable(path: Path, error: OSError | ValueError) -> TreadleError:
    """Returns the TreadleError that explains why `path` could not be read.

    A ValueError comes from a name with a character that no file can have.
    """
    if isinstance(error, FileNotFoundError):
        return TreadleError(f"{path} does not exist. Check the path.")
    return TreadleError(f"cannot read {path}: {getattr(error, 'strerror', error)}.")


def read_pieces(path: Path, limit: SizeLimit) -> Iterator[bytes]:
    """Yields the bytes of a file or pipe in pieces, and raises TreadleError past the size limit.

    The bytes are counted as they come, since a pipe does not state its size and may have no end.
    """
    try:
        with path.open("rb") as file:
            limit.check(path, os.fstat(file.fileno()).st_size)
            size_bytes = 0
            while piece := file.read(MB):
                limit.check(path, size_bytes := size_bytes + len(piece))
                yield piece
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


def read_bytes(path: Path, limit: SizeLimit) -> bytes:
    """Returns all the bytes of a file or pipe, or raises TreadleError past the size limit."""
    return b"".join(read_pieces(path, limit))


def line_at(text: str, position: int) -> int:
    """Returns the number, from 1, of the line that holds the character at `position`."""
    return text.count("\n", 0, position) + 1


def _guessed(content: bytes, path: Path, failure: UnicodeDecodeError) -> str:
    """Decodes bytes that are not UTF-8 in the most likely legacy code page, with a warning.

    Returns a single NUL character for binary data. Raises TreadleError if the bytes are UTF-8 with
    an invalid byte.
    """
    if b"\0" in content:
        return "\0"
    from charset_normalizer import from_bytes

    sample = content[: failure.start + SAMPLE_BYTES].decode(errors="replace")[-SAMPLE_BYTES:]
    bad_count = sample.count("\ufffd")
    good_count = sum(not letter.isascii() for letter in sample) - bad_count
    is_utf_8 = content.startswith(codecs.BOM_UTF8) or good_count > 2 * bad_count
    if is_utf_8 or not (guess := from_bytes(content).best()):
        number = content.count(b"\n", 0, failure.start) + 1
        raise TreadleError(
            f"{path}, line {number}: the byte 0x{content[failure.start]:02X} is not text. "
            "Remove it, and save the file as plain text, in UTF-8."
        )
    log.warning(
        "%s is not in UTF-8, and is taken for %s. If letters come out wrong, save it in UTF-8.",
        path,
        guess.encoding,
    )
    return str(guess)


def _unmarked(content: bytes) -> str:
    """Decodes bytes that have no byte order mark, as UTF-16 or UTF-8.

    Japanese is tried first. In UTF-16 a full-width space has its NUL byte on the opposite side from
    an ASCII letter, and so would suggest the wrong byte order.
    """
    if b"\0" in content and (text := as_japanese(content)):
        return text
    if b"\0" in content[:4]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    return content.decode()


def decode(content: bytes, path: Path) -> str:
    """Returns a text file's bytes as text with plain newlines, whatever their encoding."""
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), None)
    try:
        text = content.decode(encoding) if encoding else _unmarked(content)
    except UnicodeDecodeError as failure:
        text = as_japanese(content) or _guessed(content, path, failure)
    if "\0" in text:
        raise TreadleError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def refuse_long_lines(text: str, source: object, max_length: int) -> None:
    """Raises TreadleError, naming `source` and the line, if a line is longer than `max_length`."""
    if found := re.search(f"^.{{{max_length + 1}}}", text, re.MULTILINE):
        number = line_at(text, found.start())
        raise TreadleError(
            f"{source}, line {number}: it has over {max_length} characters. Break it."
        )


def read_text(path: Path, limit: SizeLimit = TEXT_LIMIT) -> str:
    """Returns the text of a file in any common encoding, with lines that end in a newline alone."""
    text = decode(read_bytes(path, limit), path)
    refuse_long_lines(text, path, MAX_LINE_LENGTH)
    return text


def read_source(path: Path) -> str:
    """Returns the text of a Python file, by its coding line or else in any common encoding."""
    content = read_bytes(path, TEXT_LIMIT)
    if b"\0" not in content:
        try:
            return importlib.util.decode_source(content)
        except (SyntaxError, UnicodeDecodeError):
            pass
    return decode(content, path)
