"""Everything that may stand for a patch: a name, a file, a `build` function or a Patch."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.engine.graph import Graph
from treadle.engine.patch import HasMidi, Patch
from treadle.engine.patch_script import PatchScript, graph_of
from treadle.engine.text_files import is_bare_name
from treadle.patches import built_in

FilePath = str | os.PathLike[str]
PatchSource = Patch | FilePath | Callable[..., object]
Settings = Mapping[str, object]
GraphBuilder = Callable[[int, HasMidi], Graph]


def find_script(source: FilePath | Callable[..., object]) -> PatchScript:
    if callable(source):
        return PatchScript(getattr(source, "__name__", "the patch"), source)
    if not isinstance(source, str | os.PathLike):
        raise TreadleError(f"{source!r} is not a patch: give a name, a .py file or a Patch.")
    return built_in(str(source)) if is_bare_name(source) else PatchScript.from_file(Path(source))


def graph_builder(source: PatchSource, settings: Settings | None) -> GraphBuilder:
    """Finds the patch now, and builds it once its audio channels and MIDI are known."""
    values = dict(settings or {})
    if isinstance(source, Patch):
        return lambda input_channels, has_midi: graph_of(source, values)
    script = find_script(source)
    return lambda input_channels, has_midi: script.graph(input_channels, has_midi, values)
