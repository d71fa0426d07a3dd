"""Reads grounds and shoes, each a list of layers, from preset files."""

import functools
import os
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

from treadle.engine.errors import TreadleError
from treadle.engine.files.text import path_of_named
from treadle.engine.files.toml import Table, read_toml
from treadle.engine.native import Memory
from treadle.plugins.footsteps.layers import LAYER_KINDS, Layer
from treadle.plugins.footsteps.object_floor import floor_layers
from treadle.plugins.sounding_object.asset import SoundingObject, is_object_file

PRESET_FORMAT = 2
MAX_LAYERS = 16
PresetSource = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Preset:
    """A Preset is a named list of layers from a file: the base of Ground and Shoe."""

    what: ClassVar[str]
    # A name's index is its value as a parameter, so new names go at the end.
    built_in: ClassVar[tuple[str, ...]]
    folder: ClassVar[Path]
    min_layers: ClassVar[int]

    name: str
    layers: tuple[Layer, ...]

    @classmethod
    def path_of(cls, source: PresetSource) -> Path:
        """Returns the file of a preset, given a built-in name or a path."""
        presets = {name: cls.folder / f"{name}.toml" for name in cls.built_in}
        return path_of_named(source, cls.what, presets)

    @classmethod
    def load(cls, source: PresetSource) -> Self:
        """Reads and checks a preset, given a built-in name or a path."""
        path = cls.path_of(source)
        read = read_built_in if source in cls.built_in else read_toml
        table = read(path, PRESET_FORMAT)
        if not table.items():
            raise TreadleError(f"{path} is empty: begin one with `treadle ground copy`.")
        tables = table.tables("layer")
        own_values = cls._own_values(table)
        table.allow_only(["format", "layer", *own_values])
        with table.blaming("layer"):
            if not cls.min_layers <= len(tables) <= MAX_LAYERS:
                raise TreadleError(
                    f"a {cls.what} has {cls.min_layers} to {MAX_LAYERS} of [[layer]]."
                )
        layers = tuple(LAYER_KINDS[layer.text("kind", LAYER_KINDS)].read(layer) for layer in tables)
        return cls(name=os.fspath(source), layers=layers, **own_values)

    @classmethod
    def _own_values(cls, table: Table) -> dict[str, Any]:
        """Reads the keys outside the layers, which differ between grounds and shoes."""
        raise NotImplementedError

    def tail_s(self) -> float:
        """Returns how long the longest layer sounds after a step."""
        return max((layer.tail_s() for layer in self.layers), default=0.0)

    def _layers_entry(self, memory: Memory) -> dict[str, Any]:
        """Returns the fields of a `treadle_layers`, with the layers allocated in `memory`."""
        layers = memory.new("treadle_layer[]", [layer.entry(memory) for layer in self.layers])
        identity = zlib.crc32(os.fsencode(Path(self.name).stem))
        octaves = zip(*(layer.octave_energies() for layer in self.layers), strict=True)
        return {
            "identity": identity,
            "count": len(layers),
            "layers": layers,
            "octave_energies": [sum(octave) for octave in octaves],
        }


read_built_in = functools.cache(read_toml)


@dataclass(frozen=True, kw_only=True)
class Ground(Preset):
    """A Ground is a surface to walk on, described by layers of sound.

    Its `hardness`, from 0 to 1, scales how much of the shoe's own sound is heard on it.
    """

    what = "surface"
    built_in = (
        *("wood", "creaking_wood", "metal", "concrete", "carpet", "gravel", "sand", "snow"),
        *("frozen_snow", "underbrush", "leaves", "dirt", "grass", "puddle"),
    )
    folder = Path(__file__).parent / "grounds"
    min_layers = 1

    hardness: float

    @classmethod
    def load(cls, source: PresetSource) -> Self:
        """Reads a ground, given a built-in name, a preset file or a file from `treadle object`."""
        if not is_object_file(source):
            return super().load(source)
        layers = floor_layers(SoundingObject.load(source), super().load("wood").layers)
        return cls(name=os.fspath(source), layers=layers, hardness=0.8)

    @classmethod
    def _own_values(cls, table: Table) -> dict[str, Any]:
        return {"hardness": table.number("hardness", 0, 1, 0)}

    def entry(self, memory: Memory) -> dict[str, Any]:
        """Returns the fields of the ground's `treadle_ground`, for a kernel's config."""
        return {"layers": self._layers_entry(memory), "hardness": self.hardness}


@dataclass(frozen=True, kw_only=True)
class Shoe(Preset):
    """A Shoe adds layers of its own to a step, scales the sole's contact time, and muffles grains
    above `muffling_hz`."""

    what = "shoe"
    built_in = ("sneaker", "boot", "hard_heel", "barefoot")
    folder = Path(__file__).parent / "shoes"
    min_layers = 0

    contact_scale: float
    muffling_hz: float

    @classmethod
    def _own_values(cls, table: Table) -> dict[str, Any]:
        return {
            "contact_scale": table.number("contact_scale", 0.2, 20, 1),
            "muffling_hz": table.number("muffling_hz", 100, 1e6, 1e6),
        }

    def entry(self, memory: Memory) -> dict[str, Any]:
        """Returns the fields of the shoe's `treadle_shoe`, for a kernel's config."""
        return {
            "layers": self._layers_entry(memory),
            "contact_scale": self.contact_scale,
            "muffling_hz": self.muffling_hz,
        }
