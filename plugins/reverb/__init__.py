"""Exports Reverb, the convolution reverb, and Room, which describes a room for it to simulate."""

from treadle.plugins.reverb.node import Reverb
from treadle.plugins.reverb.room import Room

__all__ = ["Reverb", "Room"]
