"""Finds a patch from whatever stands for one: a name, a file, a `build` function or a Patch."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.engine.files.text import is_bare_name
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.patch import HasMidi, Patch
from treadle.engine.loading.patch_script import PatchScript, graph_of
from treadle.patches import built_in

FilePath = str | os.PathLike[str]
PatchSource = Patch | FilePath | Callable[..., object]
Settings = Mapping[str, object]


def find_script(source: FilePath | Callable[..., object]) -> PatchScript:
    if callable(source):
        return PatchScript(getattr(source, "__name__", "the patch"), source)
    if not isinstance(source, str | os.PathLike):
        raise TreadleError(f"{source!r} is not a patch: give a name, a .py file or a Patch.")
    return built_in(str(source)) if is_bare_name(source) else PatchScript.from_file(Path(source))


class Recipe:
    """Holds a patch's source and settings, and builds its graph once the inputs are known."""

    def __init__(self, source: PatchSource, settings: Settings | None = None) -> None:
        self.source, self.settings = source, dict(settings or {})
        self.script = None if isinstance(source, Patch) else find_script(source)

    def graph(self, input_channels: int, has_midi: HasMidi, has_control: bool = False) -> Graph:
        if isinstance(self.source, Patch):
            return graph_of(self.source, self.settings)
        assert self.script
        return self.script.graph(input_channels, has_midi, self.settings, has_control)
