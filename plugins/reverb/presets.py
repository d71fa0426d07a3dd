"""The named rooms. `python -m treadle.studio.rooms` simulates them, so that playing need not."""

import os
import tomllib
from pathlib import Path

import numpy as np

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.files.text import is_bare_name
from treadle.plugins.reverb.acoustics import Acoustics
from treadle.plugins.reverb.response import Response, recorded_room
from treadle.plugins.reverb.room import Room, simulate

FOLDER = Path(__file__).parent / "rooms"


def room_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def preset(name: str) -> Acoustics:
    stored = tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8"))
    arrays = np.array(stored["decays_s"]), np.array(stored["reflections"])
    return Acoustics(stored["volume_m3"], stored["mixing_s"], *arrays)


def room_response(room: object) -> Response:
    if isinstance(room, Room):
        return simulate(room).response()
    if not isinstance(room, str | os.PathLike):
        raise TreadleError(
            f"room must be a name, a Room or the path of a recording, not {type(room).__name__}. "
            "Pass an array as ir."
        )
    if isinstance(room, str) and room in room_names():
        return preset(room).response()
    if is_bare_name(room):
        unknown = unknown_name("room", room, room_names())
        raise TreadleError(f"{unknown} The path of a recorded response also does.")
    return recorded_room(room)
