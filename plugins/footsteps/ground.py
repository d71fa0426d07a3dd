"""A ground: layers read from a preset file."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from treadle.engine.errors import unknown_name
from treadle.engine.native import Memory
from treadle.plugins.footsteps.layers import LAYER_KINDS, Layer

PRESETS = Path(__file__).parent / "grounds"


@dataclass(frozen=True)
class Ground:
    layers: tuple[Layer, ...]

    def tail_s(self) -> float:
        return max(layer.tail_s() for layer in self.layers)

    def config(self, memory: Memory) -> Any:
        layers = memory.new("treadle_layer[]", [layer.entry(memory) for layer in self.layers])
        return memory.new("treadle_ground *", {"layer_count": len(layers), "layers": layers})


def surfaces() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.toml"))


def load_ground(surface: str) -> Ground:
    if surface not in surfaces():
        raise unknown_name("surface", surface, surfaces())
    preset = tomllib.loads((PRESETS / f"{surface}.toml").read_text("utf-8"))
    return Ground(tuple(LAYER_KINDS[layer.pop("kind")](**layer) for layer in preset["layer"]))
