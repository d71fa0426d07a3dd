from treadle.plugins.reverb.node import Reverb
from treadle.plugins.reverb.room import Room

__all__ = ["Reverb", "Room"]
