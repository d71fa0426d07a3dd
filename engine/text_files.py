"""The one place that turns users' text files into text."""

import codecs
import importlib.util
import os
from collections.abc import Mapping
from pathlib import Path

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.japanese_text import as_japanese

LARGEST_TEXT_BYTES = 256 * 2**20
# UTF-32 comes first, because its mark begins with that of UTF-16.
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def is_bare_name(source: object) -> bool:
    """Text with no folder and no extension names something built in, and not a file."""
    return isinstance(source, str) and Path(source).name == source and not Path(source).suffix


def path_of_named(source: object, what: str, built_in: Mapping[str, Path]) -> Path:
    """`source` is a built-in name or a file. `what` is the kind of thing that it should be."""
    if not isinstance(source, str | os.PathLike):
        raise TreadleError(f"the {what} must be a name or a file, not {source!r}.")
    if source in built_in:
        return built_in[str(source)]
    if is_bare_name(source) and not os.path.isfile(source):  # noqa: PTH113 (never raises)
        raise unknown_name(what, source, built_in)
    return Path(source)


def unreadable(path: Path, error: OSError) -> TreadleError:
    if isinstance(error, FileNotFoundError):
        return TreadleError(f"{path} does not exist. Check the path.")
    return TreadleError(f"cannot read {path}: {error.strerror}.")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_TEXT_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(content) > LARGEST_TEXT_BYTES:
        raise TreadleError(f"{path} is larger than {LARGEST_TEXT_BYTES >> 20} MB: split it.")
    return content


def _guessed(content: bytes) -> str:
    from charset_normalizer import from_bytes

    guess = from_bytes(content).best()
    return str(guess) if guess else "\0"


def decode(content: bytes, path: Path) -> str:
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:4]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = as_japanese(content) or _guessed(content)
    if "\0" in text:
        text = as_japanese(content) or text
    if "\0" in text:
        raise TreadleError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    """In any common encoding, with lines that end in a newline alone."""
    return decode(read_bytes(path), path)


def read_source(path: Path) -> str:
    """As `read_text`, but Python's own coding line comes first."""
    content = read_bytes(path)
    if b"\0" not in content:
        try:
            return importlib.util.decode_source(content)
        except (SyntaxError, UnicodeDecodeError):
            pass
    return decode(content, path)
