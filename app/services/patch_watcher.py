"""Reloads a playing patch when its files are saved."""

import importlib.util
import linecache
import os
import re
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from treadle import patches
from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.files.text import read_source
from treadle.engine.runtime.host import MAX_CROSSFADE_S
from treadle.live.engine import Engine, playing_session
from treadle.patch_sources import FilePath, Recipe, Settings
from treadle.services.base import BackgroundService

POLL_EVERY_S = 0.05
# Editors save in steps. A file that is missing or empty is most likely between two of them.
SETTLED_AFTER_S, ABSENT_AFTER_S = 0.1, 1.0
QUOTED_PRESET = re.compile(r"""["']([^"'\n]+\.toml)["']""")

# Size, times and inode; None if the file is missing.
Stamp = tuple[int, ...] | None


def stamp_of(path: Path) -> Stamp:
    """Returns a file's size, times and inode, which change when it is saved; None if it is gone."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino


def is_file(name: FilePath) -> bool:
    """Returns whether a name is that of an existing file, without raising for any text."""
    try:
        return Path(name).is_file()
    except OSError:  # a setting may hold any text, such as one too long for a name
        return False


def modules_beside(folder: Path) -> dict[str, ModuleType]:
    """Returns the imported Python modules that come from this folder, by name.

    Those of a virtual environment that lies under the folder are left out.
    """
    found = {}
    for name, module in sys.modules.copy().items():
        top = name.partition(".")[0]
        # Reading it as an attribute would trigger the import of a module that loads lazily.
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if top in ("treadle", "__main__") or not isinstance(file, str) or not file.endswith(".py"):
            continue
        if file.startswith((f"{folder / top}.py", f"{folder / top}{os.sep}")):
            found[name] = module
    return found


def settings_not_taken(recipe: Recipe) -> list[str]:
    """Returns the names of the recipe's settings that its `build` no longer takes.

    An edit may remove a setting whose value the user cannot withdraw while the patch plays.
    """
    taken = recipe.script.settings if recipe.script else {}
    return [name for name in recipe.settings if "." not in name and name not in taken]


class PatchWatcher(BackgroundService):
    """Reloads the playing patch whenever its file at `path`, a module in the same folder or its
    presets file is saved.

    It keeps the settings and the preset that the file was last played with. After a broken edit
    the old patch plays on.
    """

    def __init__(self, engine: Engine, path: FilePath, *, crossfade_s: float = 0.05) -> None:
        super().__init__(engine, POLL_EVERY_S)
        if not isinstance(path, str | os.PathLike) or not is_file(path):
            raise TreadleError(
                f"cannot watch {path}: only a patch's .py file can be watched. To edit a built-in "
                f"patch, play a copy of its file from {Path(patches.__file__).parent}."
            )
        self._path = Path(path).absolute()
        self._folder = self._path.resolve().parent
        self._last_seen_playing: Recipe | None = None
        self._settings: Settings = {}
        self._preset: str | None = None
        self._crossfade_s = checked_number("crossfade_s", crossfade_s, 0, MAX_CROSSFADE_S)
        self._loaded: dict[Path, Stamp] = {}
        # While the patch is broken, all files beside it are watched: what mends it may be one
        # that it has never managed to read.
        self._stamps_at_failure: dict[Path, Stamp] | None = None
        self._find_files()
        self._seen, self._seen_since_s = dict(self._loaded), 0.0

    def _on_start(self) -> None:
        """Finds the engine's session, and stores the settings that the patch is playing with."""
        self._session = playing_session(self._engine)
        self._notice_other_swaps()

    def _notice_other_swaps(self) -> None:
        """Makes the next reload use the settings and preset of any swap to the watched file that
        the panel or the user's script has made."""
        recipe = self._session.recipe
        if recipe is self._last_seen_playing:
            return
        self._last_seen_playing, source = recipe, recipe.source
        if isinstance(source, str | os.PathLike) and Path(source).resolve() == self._path.resolve():
            self._settings, self._preset = recipe.settings, self._session.preset or self._preset
        self._find_files()

    def _find_files(self) -> None:
        """Adds the patch's file, modules, presets and other named files to those being watched.

        It removes none, since a module that has failed to import is gone from sys.modules.
        """
        named = [value for value in self._settings.values() if isinstance(value, str | os.PathLike)]
        with suppress(TreadleError):
            quoted = QUOTED_PRESET.findall(read_source(self._path))
            named += [*quoted, *(self._folder / name for name in quoted)]
        named += [str(module.__file__) for module in modules_beside(self._folder).values()]
        for name in (self._path, *map(os.path.expanduser, named)):
            if is_file(name) and (path := Path(name).absolute()) not in self._loaded:
                self._loaded[path] = stamp_of(path)

    def _stamps_beside(self) -> dict[Path, Stamp]:
        """Returns the size, times and inode of each .py and .toml file in the patch's folder."""
        paths = [*self._folder.glob("*.py"), *self._folder.glob("*.toml")]
        return {path: stamp_of(path) for path in paths}

    def _poll(self) -> None:
        """Reloads the patch once a watched file has changed and has then stopped changing."""
        self._notice_other_swaps()
        stamps = {path: stamp_of(path) for path in self._loaded}
        if self._stamps_at_failure is not None:
            stamps |= self._stamps_beside()
        if stamps != self._seen:
            self._seen, self._seen_since_s = stamps, time.monotonic()
        tried = (self._stamps_at_failure or {}) | self._loaded
        changed = {path: stamp for path, stamp in stamps.items() if stamp != tried.get(path)}
        whole = all(stamp and stamp[0] for stamp in changed.values())
        settled_s = self._seen_since_s + (SETTLED_AFTER_S if whole else ABSENT_AFTER_S)
        if changed and time.monotonic() >= settled_s:
            self._loaded = {path: stamps[path] for path in self._loaded}
            if any(path.suffix == ".py" and path != self._path for path in changed):
                self._forget_modules()
            self._reload()

    def _forget_modules(self) -> None:
        """Makes Python import the modules beside the patch afresh.

        All of them are dropped, since one may hold names from another.
        """
        for name in modules_beside(self._folder):
            del sys.modules[name]
        for path in (self._stamps_at_failure or {}) | self._loaded:
            # Python would trust the bytecode after an edit of the same length in the same second.
            with suppress(OSError):
                Path(importlib.util.cache_from_source(str(path))).unlink()
        importlib.invalidate_caches()
        linecache.checkcache()

    def _reload(self) -> None:
        """Swaps in the patch file as it is now, and logs the success or the error."""
        self._stamps_at_failure = self._stamps_beside()
        try:
            recipe = Recipe(self._path, self._settings)
            gone = settings_not_taken(recipe)
            for name in gone:
                del recipe.settings[name]
            self._session.swap(recipe, self._crossfade_s, preset=self._preset)
        except Exception as error:
            if not self._session.playing:
                return
            message = f"{error}{self._place_in_module(error)}\nThe patch plays on as it was."
        else:
            self._stamps_at_failure, message = None, f"Reloaded {self._path.name}."
            message += "".join(f" It has no setting {name} any more." for name in gone)
        self._find_files()
        self._engine.say(message)

    def _place_in_module(self, error: Exception) -> str:
        """Returns the file and line at which an error arose in a module beside the patch, or ""."""
        frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
        files = (self._stamps_at_failure or {}) | self._loaded
        own = [frame for frame in frames if Path(frame.filename) in files]
        if not own or Path(own[-1].filename) == self._path:
            return ""
        return f"\n{own[-1].filename}, line {own[-1].lineno}:\n    {own[-1].line}"
