"""A voice that sings Japanese morae."""

from treadle.plugins.singer.node import Singer
from treadle.plugins.singer.voice import Voice

__all__ = ["Singer", "Voice"]
