"""Manages the one folder in which the panel reads and writes."""

import fnmatch
import itertools
import os
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.engine.files.atomic_write import writing
from treadle.panel.commands import is_valid_text
from treadle.plugins.offers import AUDIO
from treadle.user_files import make_folder

MAX_FILES = 500
MAX_CLIP_STEM = 40


class PanelFolder:
    """Lists and names the files in the panel's folder, which it creates if need be.

    Pages only pick among the files that it lists.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._is_new = not os.path.lexists(path)
        self._make_folder()

    def _make_folder(self) -> None:
        make_folder(self.path, "Give the panel another with --panel-folder.")

    def close(self) -> None:
        """Removes the folder if the panel created it and it is still empty."""
        if self._is_new:
            with suppress(OSError):  # it holds files
                self.path.rmdir()

    def names(self, patterns: Iterable[str] = ("*",)) -> list[str]:
        """Returns the names of the finished files that match any of the patterns, newest first."""
        found = []
        with suppress(OSError), os.scandir(self.path) as entries:
            for entry in entries:
                name = entry.name.lower()
                # A name with bytes that are not text could not be asked for.
                hidden = name.startswith(".") or ".partial-" in name or not is_valid_text(name)
                if not hidden and any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns):
                    with suppress(OSError):
                        if entry.is_file():
                            found.append((-entry.stat().st_mtime, entry.name))
        return [name for _, name in sorted(found)[:MAX_FILES]]

    def listed(self, name: str, patterns: Iterable[str] = ("*",)) -> Path:
        """Returns the path of a file that `names` lists, and raises for any other name."""
        if name not in self.names(patterns):
            raise TreadleError(f"there is no such file in {self.path}.")
        return self.path / name

    def save_clip(self, uploaded_name: str, content: bytes) -> Path:
        """Saves an uploaded audio clip under a new name, and returns its path.

        The new name is sanitised: it keeps only the word characters of `uploaded_name`.
        """
        stem, _, extension = uploaded_name.rpartition(".")
        if f"*.{extension.lower()}" not in AUDIO:
            raise TreadleError(f"a clip must be one of {', '.join(AUDIO)}.")
        plain = "clip-" + re.sub(r"\W+", "_", stem)[:MAX_CLIP_STEM]
        path = self.new_file(plain, f".{extension.lower()}")
        with writing(path) as scratch:
            scratch.write_bytes(content)
        return path

    def path_for(self, name: str) -> Path:
        """Returns the path for a file of this name, after making sure that the folder exists.

        Another panel that shared the folder removes it if it is empty.
        """
        self._make_folder()
        return self.path / name

    def new_file(self, kind: str, suffix: str) -> Path:
        """Returns an unused path in the folder, named by `kind` and the date and time."""
        stem = f"{kind}-{time.strftime('%Y%m%d-%H%M%S')}"
        stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        paths = (self.path_for(f"{stem}{suffix}") for stem in stems)
        return next(path for path in paths if not os.path.lexists(path))
