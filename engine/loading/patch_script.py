"""Runs a patch's `build` function, from a module or a user's file, to make a graph."""

import inspect
import linecache
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.files.text import read_source
from treadle.engine.graph.buses import Headphones, Shaker
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.patch import HasMidi, Patch
from treadle.engine.loading.settings import settings_of


@contextmanager
def errors_located_in(path: Path | None) -> Iterator[None]:
    """Reports whatever a user's file raises as one message with the line that caused it."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if path is None:
            raise
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        cause = (
            str(error) if isinstance(error, TreadleError) else f"{type(error).__name__}: {error}"
        )
        if isinstance(error, SyntaxError) and error.filename == str(path):
            lines, cause = [error.lineno], f"{type(error).__name__}: {error.msg}"
        if not lines or not lines[-1]:
            raise TreadleError(f"{path}: {cause}") from error
        code = linecache.getline(str(path), lines[-1]).strip()
        raise TreadleError(f"{path}, line {lines[-1]}: {cause}\n    {code}") from error


def log_if_unconnected(graph: Graph, log: Callable[[str], None]) -> None:
    """Logs a hint if the graph is silent because nothing is connected to either output."""
    if all(isinstance(node, Headphones | Shaker) and not node.inputs for node in graph.nodes):
        log("The patch is silent: pass a node to patch.headphones(...) or patch.shaker(...).")


def graph_of(patch: Patch, parameters: Mapping[str, object]) -> Graph:
    """Returns a patch's graph, with these starting values for its parameters."""
    graph = Graph(patch)
    for given in parameters.items():
        for name, value in graph.spelt_out(*given).items():
            graph.start_with(name, value)
    return graph


class PatchScript:
    """Holds a `build` function, with its description and its settings."""

    def __init__(
        self, name: str, build: Callable[..., object], user_file: Path | None = None
    ) -> None:
        self.name = name
        self.description = inspect.getdoc(build) or ""
        self._build, self._user_file = build, user_file
        with errors_located_in(user_file):
            self.settings = settings_of(build)

    @classmethod
    def from_file(cls, path: Path) -> "PatchScript":
        """Runs a user's Python file, and returns a PatchScript for its `build` function."""
        source = read_source(path)
        linecache.cache[str(path)] = (len(source), None, source.splitlines(True), str(path))
        module = types.ModuleType(f"treadle_patch_{path.stem}")
        module.__file__ = str(path.resolve())
        sys.modules[module.__name__] = module  # dataclasses look their module up
        # As when Python runs a script, it can import the files beside it.
        if (folder := str(path.resolve().parent)) not in sys.path:
            sys.path.append(folder)
        with errors_located_in(path):
            exec(compile(source, str(path), "exec"), vars(module))
        build = getattr(module, "build", None)
        if not callable(build):
            raise TreadleError(f"{path} has no build function: add `def build(patch):`.")
        return cls(str(path), build, path)

    def graph(
        self,
        input_channels: int,
        has_midi: HasMidi,
        values: Mapping[str, object],
        has_control: bool = False,
    ) -> Graph:
        """Builds the patch. In `values`, names with a dot are parameters and the rest settings."""
        arguments = {}
        for name, value in values.items():
            if "." not in name and name in self.settings:
                arguments[name] = self.settings[name].convert(value)
        for name, setting in self.settings.items():
            if setting.required and name not in arguments:
                raise TreadleError(f"{self.name} needs the setting {name}: add --set {name}=VALUE.")
        patch = Patch(input_channels, has_midi=has_midi, has_control=has_control)
        with errors_located_in(self._user_file):
            self._build(patch, **arguments)
            parameter_names = Graph(patch).controls
        for name in values:
            if "." not in name and name not in self.settings:
                raise unknown_name("setting", name, [*self.settings, *parameter_names], self.name)
        return graph_of(patch, {name: value for name, value in values.items() if "." in name})
