"""Lists the files in users' folders recursively, with a message for every entry that is skipped."""

import unicodedata
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import AUDIO_SUFFIXES
from treadle.engine.files.text import unreadable


class FileKind(NamedTuple):
    """A FileKind holds the extensions of one kind of file, and the names of its formats.

    `formats` is text for messages such as "x.txt is not WAV, FLAC, AIFF, Ogg or MP3".
    """

    suffixes: Collection[str]
    formats: str


AUDIO = FileKind(AUDIO_SUFFIXES, "WAV, FLAC, AIFF, Ogg or MP3")


def label_of(folder: Path) -> str:
    """Returns the folder's name in Unicode normal form NFC, so that it equals the name as typed.

    macOS stores names decomposed, with accents apart from their letters.
    """
    return unicodedata.normalize("NFC", folder.name.encode(errors="replace").decode())


def visible_entries(folder: Path, messages: list[str]) -> Iterator[Path]:
    """Yields a folder's visible entries by name, and adds a message for each hidden one."""
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise unreadable(folder, error) from None
    for entry in entries:
        if entry.name.startswith(".") or entry.name == "__MACOSX":
            messages.append(f"Left out: {entry} is hidden.")
        else:
            yield entry


def files_below(
    folder: Path, kind: FileKind, messages: list[str], seen: set[Path]
) -> Iterator[Path]:
    """Yields the files of this kind at any depth in `folder`, and adds a message for all the rest.

    It follows links, but enters no folder that is already in `seen`.
    """
    if folder.resolve() in seen:
        messages.append(f"Left out: {folder} leads to a folder that was already read.")
        return
    seen.add(folder.resolve())
    try:
        for entry in visible_entries(folder, messages):
            if entry.is_dir():
                yield from files_below(entry, kind, messages, seen)
            elif entry.suffix.lower() in kind.suffixes and not entry.is_fifo():
                yield entry
            else:
                messages.append(f"Left out: {entry} is not {kind.formats}.")
    except (TreadleError, OSError) as error:
        messages.append(f"Left out: {error}")
