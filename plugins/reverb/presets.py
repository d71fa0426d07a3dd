"""Loads the named rooms, and resolves Reverb's `room` argument to a response.

`python -m treadle.studio.rooms` simulates the named rooms, so that playing need not.
"""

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
    """Returns the names of the built-in rooms, sorted."""
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def preset(name: str) -> Acoustics:
    """Returns the stored acoustics of the built-in room of this name."""
    stored = tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8"))
    arrays = np.array(stored["decays_s"]), np.array(stored["reflections"])
    return Acoustics(stored["volume_m3"], stored["mixing_s"], *arrays)


def room_response(room: object) -> Response:
    """Returns the response of a Room, of a built-in room's name, or of a recording's path."""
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
