"""Reads and writes a performer's file of presets and controller mappings."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from treadle.engine.errors import TreadleError, checked_integer, unknown_name
from treadle.engine.files.atomic_write import writing
from treadle.engine.files.text import TEXT_LIMIT, read_text
from treadle.engine.files.toml import Table, parse_toml, read_toml
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.midi_mappings import ControllerMapping

PRESETS_FORMAT = 1
PROGRAMS = range(1, 129)
# These belong to the rig, so that a program change cannot make the headphones louder.
UNSAVED_NODES = ("headphones", "shaker", "keys")
MAPPING_KEYS = [field.name for field in dataclasses.fields(ControllerMapping)]


@dataclass(frozen=True)
class Preset:
    """Holds one preset's values, the MIDI program that loads it, and its place in the file."""

    program: int | None
    values: Mapping[str, Any]
    table: Table | None = None


@contextmanager
def blaming(table: Table | None, key: str) -> Iterator[None]:
    """Adds a key's file and line to an error in the block, if the key came from a file."""
    if table is None:
        yield
    else:
        with table.blaming(key):
            yield


def read_preset(table: Table) -> Preset:
    values: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict):  # node.parameter without quotes
            values |= {f"{key}.{name}": inner for name, inner in value.items()}
        elif key not in ("name", "program"):
            values[key] = value
    program = table.integer("program", PROGRAMS[0], PROGRAMS[-1]) if "program" in table else None
    return Preset(program, values, table)


def read_mapping(table: Table) -> ControllerMapping:
    table.allow_only(MAPPING_KEYS)
    fields = {"controller": None, **dict(table.items()), "name": table.text("name")}
    with table.blaming("controller"):
        return ControllerMapping(**fields)  # type: ignore[arg-type]


class Presets:
    """Holds presets and controller mappings.

    With a path, every change is written to that file at once, and its comments are kept.
    """

    def __init__(self, path: Path | None, may_be_new: bool = False) -> None:
        self.path = path
        self._presets: dict[str, Preset] = {}
        self._mappings: list[tuple[ControllerMapping, Table | None]] = []
        if path and may_be_new and not path.parent.is_dir():
            raise TreadleError(f"cannot keep presets in {path}: its folder does not exist.")
        if path and (path.exists() or not may_be_new):
            self._read(read_toml(path, PRESETS_FORMAT))

    def _read(self, file: Table) -> None:
        file.allow_only(["format", "preset", "mapping"])
        for table in file.tables("preset"):
            name, preset = table.text("name"), read_preset(table)
            with table.blaming("name"):
                if name in self._presets:
                    raise TreadleError(f"two presets are named {name!r}.")
            with table.blaming("program"):
                self._refuse_taken(preset.program, name)
            self._presets[name] = preset
        self._mappings = [(read_mapping(table), table) for table in file.tables("mapping")]

    @property
    def is_new(self) -> bool:
        return self.path is not None and not self.path.exists()

    def names(self) -> list[str]:
        return list(self._presets)

    def mapped_names(self) -> list[str]:
        return [mapping.name for mapping, _ in self._mappings]

    def values(self, name: str) -> Mapping[str, Any]:
        if name not in self._presets:
            raise unknown_name("preset", name, self._presets, str(self.path or ""))
        return self._presets[name].values

    def mappings_for(
        self, graph: Graph, on_misfit: Callable[[str], None] | None = None
    ) -> list[ControllerMapping]:
        """Returns all MIDI mappings for a graph: those of its patch, those in the presets file, and
        the program changes that load presets.

        A preset with a program number becomes one mapping for each of its values. A mapping or
        value that is not valid for the patch raises, unless `on_misfit` is given: that then gets
        the message.
        """
        taken = {mapping.controller for mapping, _ in self._mappings}
        fitting = [m for m in graph.patch_mappings if m.controller not in taken]
        wanted = [(mapping, table, "name", True) for mapping, table in self._mappings]
        for preset in self._presets.values():
            for name, value in preset.values.items():
                mapping = ControllerMapping(f"program {preset.program or 1}", name, value, value)
                wanted.append((mapping, preset.table, name, preset.program is not None))
        for mapping, table, key, active in wanted:
            try:
                with blaming(table, key):
                    mapping.ends(graph.control(mapping.name)[1])
                fitting += [mapping] * active
            except TreadleError as error:
                if on_misfit is None:
                    raise
                on_misfit(f"Left out of this patch: {error}")
        return fitting

    def apply(
        self, graph: Graph, start_with: str | None, on_misfit: Callable[[str], None] | None = None
    ) -> None:
        """Gives a graph that is not yet loaded its MIDI mappings and the preset `start_with`.

        Starting values that the graph has been given already win over the preset's.
        """
        graph.mappings = self.mappings_for(graph, on_misfit)
        for name, value in self.values(start_with).items() if start_with is not None else ():
            if name not in graph.given:
                with suppress(TreadleError):  # `mappings_for` has dealt with what does not fit
                    graph.start_with(name, value)

    def save(self, name: str, values: Mapping[str, object], program: int | None) -> None:
        """Stores a preset. With no `program` it keeps its own, or takes the first free one."""
        if self.path is None:
            raise TreadleError("there is no file to save a preset in: give one as `presets`.")
        if program is not None:
            program = checked_integer("program", program, PROGRAMS[0], PROGRAMS[-1])
            self._refuse_taken(program, name)
        elif name in self._presets:
            program = self._presets[name].program
        else:
            taken = {preset.program for preset in self._presets.values()}
            program = next((number for number in PROGRAMS if number not in taken), None)
        kept = {
            key: float(f"{value:.7g}") if isinstance(value, float) else value
            for key, value in values.items()
            if value is not None and key.partition(".")[0] not in UNSAVED_NODES
        }
        self._store("preset", name, {"name": name, "program": program, **kept})
        self._presets[name] = Preset(program, kept)

    def map_controller(self, mapping: ControllerMapping) -> None:
        """Stores a mapping, in place of any other for the same parameter."""
        self._store("mapping", mapping.name, dataclasses.asdict(mapping))
        others = [entry for entry in self._mappings if entry[0].name != mapping.name]
        self._mappings = [*others, (mapping, None)]

    def take_mappings(self, other: "Presets") -> None:
        """Copies the MIDI mappings of `other` into these presets, without writing the file.

        They replace any existing mappings of the same parameters.
        """
        own = [entry for entry in self._mappings if entry[0].name not in other.mapped_names()]
        self._mappings = [*own, *other._mappings]

    def delete(self, name: str) -> None:
        self.values(name)
        self._store("preset", name, None)
        del self._presets[name]

    def unmap(self, name: str) -> None:
        self._store("mapping", name, None)
        self._mappings = [entry for entry in self._mappings if entry[0].name != name]

    def _refuse_taken(self, program: int | None, name: str) -> None:
        for other, preset in self._presets.items():
            if program is not None and preset.program == program and other != name:
                raise TreadleError(f"program {program} already belongs to the preset {other!r}.")

    def _store(self, section: str, name: str, entry: Mapping[str, object] | None) -> None:
        """Writes one entry to the file, or removes it if `entry` is None.

        The file is read again first, so that edits made meanwhile survive.
        """
        if self.path is None:
            return
        import tomlkit

        text = read_text(self.path) if self.path.exists() else f"format = {PRESETS_FORMAT}\n"
        parse_toml(text, self.path, PRESETS_FORMAT).tables(section)
        try:
            document: Any = tomlkit.parse(text)
        except tomlkit.exceptions.TOMLKitError as error:
            raise TreadleError(f"{self.path} is not plain TOML ({error}): mend it first.") from None
        tables = document.setdefault(section, tomlkit.aot())
        fields = {key: value for key, value in (entry or {}).items() if value is not None}
        same = [index for index, table in enumerate(tables) if table.get("name") == name]
        for index in reversed(same[1:] if entry else same):
            del tables[index]
        if entry and same:
            for stale in set(tables[same[0]]) - set(fields):
                del tables[same[0]][stale]
            tables[same[0]].update(fields)
        elif entry:
            tables.append(fields)
        # Nothing is written that could not be read again.
        text = tomlkit.dumps(document)
        TEXT_LIMIT.check(self.path, len(text.encode()))
        parse_toml(text, self.path, PRESETS_FORMAT).tables(section)
        with writing(self.path) as scratch:
            scratch.write_text(text, "utf-8")
