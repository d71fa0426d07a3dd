"""Formats a fitted ground as a TOML preset, keeping the layout and comments of its template."""

import dataclasses
from typing import Any

import tomlkit

from treadle.engine.files.toml import TYPOGRAPHY
from treadle.plugins.footsteps.presets import Ground


def rounded(key: str, value: float) -> float:
    """Rounds a value for a preset file: decibels to a tenth, and all else to three digits."""
    number = round(value, 1) if key.endswith("_db") else float(f"{value:.3g}")
    return int(number) if number.is_integer() else number


def ground_text(template_text: str, ground: Ground) -> str:
    """Returns the template's TOML text with its fitted values replaced by those of the ground."""
    document: Any = tomlkit.parse(template_text.translate(TYPOGRAPHY))
    for table, layer in zip(document["layer"], ground.layers, strict=True):
        for field in dataclasses.fields(layer):
            if field.metadata.get("fitted") and not layer.fixed:
                value = getattr(layer, field.name)
                if isinstance(value, list):
                    table[field.name] = [rounded(field.name, item) for item in value]
                else:
                    table[field.name] = rounded(field.name, value)
    return tomlkit.dumps(document)
