"""Chooses the file for each patch's presets and MIDI mappings in the panel."""

import re
from pathlib import Path

from treadle.engine.control.presets import Presets
from treadle.panel.folder import PanelFolder


class PresetFiles:
    """Gives each patch the user's presets file, or else one of its own in the panel's folder."""

    def __init__(self, given: Presets, folder: PanelFolder) -> None:
        """Stores the presets that the engine was started with (`given`) and the panel's folder.

        Even with no file, those presets may hold MIDI mappings, such as those of --map.
        """
        self.given, self._folder = given, folder
        self._opened: dict[Path, Presets] = {}

    def open(self, title: str) -> Presets:
        """Returns the presets for the patch of this title, reading their file on first use."""
        if self.given.path:
            return self.given
        stem = re.sub(r"[^\w-]", "_", title.removesuffix(".py"))
        path = self._folder.path_for(f"{stem}-presets.toml")
        if path not in self._opened:
            self._opened[path] = Presets(path, may_be_new=True)
            self._opened[path].take_mappings(self.given)
        return self._opened[path]
