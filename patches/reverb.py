"""Builds the `reverb` patch, which puts a sound in a room."""

from treadle import Patch
from treadle.plugins import Footsteps, Reverb, Walker
from treadle.plugins.offers import AudioFile, RoomName


def build(patch: Patch, ir: AudioFile | None = None, room: RoomName | None = None) -> None:
    """Plays the input through the impulse response ir=FILE, wet only, or in a room.

    With neither, the room is a hall. With no input, someone walks on wood.
    """
    source = patch.mics() if patch.has_input else Footsteps(Walker(name="walker"), surface="wood")
    patch.headphones(Reverb(source, room=room, ir=ir, name="reverb"))
