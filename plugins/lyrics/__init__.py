"""Provides Lyrics, and LyricFollower, which tracks the position in them from the vowels that a
player enters on a keyboard.
"""

from treadle.plugins.lyrics.follower import LyricFollower
from treadle.plugins.lyrics.reading import Lyrics

__all__ = ["LyricFollower", "Lyrics"]
