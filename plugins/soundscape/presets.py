"""Reads a synthesised scene from a preset file, which places sounds around the listener."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.files.toml import Table, read_toml
from treadle.engine.native import Memory
from treadle.plugins.soundscape.sounds import (
    FORMAT,
    Fields,
    Number,
    read_numbers,
    read_range,
    read_sound,
)

SCENES, SOUNDS = Path(__file__).parent / "scenes", Path(__file__).parent / "sounds"
MAX_LAYERS = 64

SCENE = {
    "echo_s": Number(0.1, 10, 1),
    "echo_db": Number(-120, 6, -10),
    "gust_s": Number(0.2, 120, 5),
}
LAYER = {
    "level_db": Number(-120, 0),
    "pitch_semitones": Number(-24, 24, 0),
    "distance_m": Number(0, 300, 10),
    "travel_deg": Number(0, 360, 0),
    "start_s": Number(0, 3600, 0),
}
LAYER_RANGES = {"azimuth_deg": Number(-360, 360, 0), "pause_s": Number(0, 3600, 0)}


def names_in(folder: Path) -> list[str]:
    """Returns the sorted names of the TOML files in a folder, without their suffix."""
    return sorted(path.stem for path in folder.glob("*.toml"))


def _sound_path(layer: Table) -> Path:
    """Returns the file of a layer's sound, which is a built-in name or a path from the preset."""
    name = layer.text("sound")
    with layer.blaming("sound"):
        if not name.lower().endswith(".toml"):
            if name not in names_in(SOUNDS):
                raise unknown_name("sound", name, names_in(SOUNDS))
            return SOUNDS / f"{name}.toml"
        if not os.path.isfile(path := layer.path.parent / name):  # noqa: PTH113 (never raises)
            raise TreadleError(f"there is no file {path}. Give its path from this preset's folder.")
        return path


def _read_layer(table: Table, sound_in: Callable[[Path], Fields]) -> Fields:
    """Returns the fields of a `treadle_scene_layer`, whose sound is read by `sound_in`."""
    table.allow_only(["sound", *LAYER, *LAYER_RANGES])
    ranges = {key: read_range(table, key, number) for key, number in LAYER_RANGES.items()}
    return read_numbers(table, LAYER) | ranges | {"sound": sound_in(_sound_path(table))}


class Preset:
    """A Preset is a synthesised scene, read and checked from its file."""

    def __init__(self, path: Path) -> None:
        table = read_toml(path, FORMAT)
        if "note" in table:
            raise TreadleError(f"{path} is one sound, not a scene: name it in a scene's [[layer]].")
        table.allow_only(["format", "layer", *SCENE])
        self._fields = read_numbers(table, SCENE)
        layers = table.tables("layer")
        if not 1 <= len(layers) <= MAX_LAYERS:
            with table.blaming("layer"):
                raise TreadleError(
                    f"a scene needs 1 to {MAX_LAYERS} of [[layer]], not {len(layers)}."
                )
        sound_in = functools.cache(read_sound)
        self._layers = [_read_layer(layer, sound_in) for layer in layers]

    def config(self, rate_hz: float, memory: Memory) -> Any:
        """Returns the scene as a `treadle_scene`, allocated in `memory`."""

        def with_pointers(layer: Fields) -> Fields:
            """Returns a layer's fields with its sound and notes copied into `memory`."""
            notes = memory.new("treadle_sound_note[]", layer["sound"]["notes"])
            sound = memory.new("treadle_sound *", layer["sound"] | {"notes": notes})
            return layer | {"sound": sound}

        layers = memory.new("treadle_scene_layer[]", [with_pointers(each) for each in self._layers])
        fields = self._fields | {"layer_count": len(layers), "layers": layers}
        return memory.new("treadle_scene *", fields)
