"""Regenerates the built-in reverb presets by simulating the acoustics of each room.

Usage: `python -m treadle.studio.rooms [FOLDER]`
"""

import sys
from collections.abc import Iterable
from pathlib import Path

from treadle.engine.files.atomic_write import writing
from treadle.plugins.reverb.presets import FOLDER
from treadle.plugins.reverb.room import Room, simulate

# Where a surface has no name, it is a mixture: a wall with its doors, shelves and curtains, say.
ROOMS = {
    "bathroom": Room(
        (3.1, 2.3, 2.5), walls=(0.09, 0.08, 0.08, 0.09, 0.1, 0.12, 0.14), floor="ceramic_tiles"
    ),
    "living_room": Room(
        (5.8, 4.3, 2.6), walls=(0.2, 0.2, 0.2, 0.2, 0.21, 0.23, 0.25), floor="carpet_hairy"
    ),
    "studio": Room(
        (9.0, 6.5, 3.8), walls=(0.26, 0.24, 0.22, 0.2, 0.2, 0.21, 0.24), ceiling="facing_brick"
    ),
    "corridor": Room(
        (28.0, 2.4, 2.9), walls=0.07, floor="linoleum_on_concrete", ceiling="wood_16mm"
    ),
    "hall": Room(
        (27.0, 18.0, 10.5),
        walls=(0.05, 0.05, 0.06, 0.07, 0.1, 0.15, 0.2),
        floor="chairs_upholstered_leather",
    ),
    "church": Room(
        (38.0, 15.0, 16.0),
        walls=(0.08, 0.08, 0.09, 0.11, 0.13, 0.16, 0.18),
        floor="chairs_wooden",
        ceiling="wooden_lining",
    ),
}


def listed(values: Iterable[float], digits: int) -> str:
    """Formats numbers as a TOML list, each with this many significant digits."""
    return f"[{', '.join(repr(float(f'{value:.{digits}g}')) for value in values)}]"


def preset_text(room: Room) -> str:
    """Simulates the room, and returns the TOML text of its reverb preset."""
    found = simulate(room)
    lines = [
        "# Written by `python -m treadle.studio.rooms`, which describes the room.",
        "format = 1",
        f"volume_m3 = {found.volume_m3:.1f}",
        f"mixing_s = {found.mixing_s:.5f}",
        "# For the octaves from 125 Hz to 16 kHz.",
        f"decays_s = {listed(found.decays_s, 3)}",
        "# Delay in seconds, sine of the angle to the left, and a gain for each octave.",
        "reflections = [",
        *(f"  {listed(row[:1], 5)[:-1]}, {listed(row[1:], 2)[1:]}," for row in found.reflections),
        "]",
    ]
    return "\n".join(lines) + "\n"


def write_presets(folder: Path) -> None:
    """Simulates every named room, and writes its preset into `folder`."""
    for name, room in ROOMS.items():
        with writing(folder / f"{name}.toml") as scratch:
            scratch.write_text(preset_text(room), "utf-8")


if __name__ == "__main__":
    write_presets(Path(sys.argv[1]) if sys.argv[1:] else FOLDER)
