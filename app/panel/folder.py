"""The one folder in which the panel reads and writes. Pages only pick among what it lists."""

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
from treadle.panel.commands import is_text
from treadle.plugins.offers import AUDIO
from treadle.user_files import make_folder

MAX_FILES = 500
MAX_CLIP_STEM = 40


class PanelFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._is_new = not os.path.lexists(path)
        self._make()

    def _make(self) -> None:
        make_folder(self.path, "Give the panel another with --panel-folder.")

    def close(self) -> None:
        if self._is_new:
            with suppress(OSError):  # it holds files
                self.path.rmdir()

    def names(self, patterns: Iterable[str] = ("*",)) -> list[str]:
        """Of the finished files that match, newest first."""
        found = []
        with suppress(OSError), os.scandir(self.path) as entries:
            for entry in entries:
                name = entry.name.lower()
                # A name with bytes that are not text could not be asked for.
                hidden = name.startswith(".") or ".partial-" in name or not is_text(name)
                if not hidden and any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns):
                    with suppress(OSError):
                        if entry.is_file():
                            found.append((-entry.stat().st_mtime, entry.name))
        return [name for _, name in sorted(found)[:MAX_FILES]]

    def listed(self, name: str, patterns: Iterable[str] = ("*",)) -> Path:
        if name not in self.names(patterns):
            raise TreadleError(f"there is no such file in {self.path}.")
        return self.path / name

    def keep_clip(self, own_name: str, content: bytes) -> Path:
        """Under a new name, of which only plain letters come from the one that it had."""
        stem, _, extension = own_name.rpartition(".")
        if f"*.{extension.lower()}" not in AUDIO:
            raise TreadleError(f"a clip must be one of {', '.join(AUDIO)}.")
        plain = "clip-" + re.sub(r"\W+", "_", stem)[:MAX_CLIP_STEM]
        path = self.new_file(plain, f".{extension.lower()}")
        with writing(path) as scratch:
            scratch.write_bytes(content)
        return path

    def place_for(self, name: str) -> Path:
        """The folder may have gone: another panel that shared it removes it if it is empty."""
        self._make()
        return self.path / name

    def new_file(self, kind: str, suffix: str) -> Path:
        stem = f"{kind}-{time.strftime('%Y%m%d-%H%M%S')}"
        stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        paths = (self.place_for(f"{stem}{suffix}") for stem in stems)
        return next(path for path in paths if not os.path.lexists(path))
