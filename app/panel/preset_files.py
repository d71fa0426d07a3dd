"""Where a patch's presets and mappings go: the user's file, or else its own in the folder."""

import re
from pathlib import Path

from treadle.engine.control.presets import Presets
from treadle.panel.folder import PanelFolder


class PresetFiles:
    def __init__(self, given: Presets, folder: PanelFolder) -> None:
        """With no file, `given` may still hold mappings, such as those of --map."""
        self.given, self._folder = given, folder
        self._opened: dict[Path, Presets] = {}

    def open(self, title: str) -> Presets:
        if self.given.path:
            return self.given
        stem = re.sub(r"[^\w-]", "_", title.removesuffix(".py"))
        path = self._folder.place_for(f"{stem}-presets.toml")
        if path not in self._opened:
            self._opened[path] = Presets(path, may_be_new=True)
            self._opened[path].take_mappings(self.given)
        return self._opened[path]
