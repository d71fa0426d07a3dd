"""Provides Lyrics, and the LyricFollower that finds the place in them from the vowel keys."""

from treadle.plugins.lyrics.follower import LyricFollower
from treadle.plugins.lyrics.reading import Lyrics

__all__ = ["LyricFollower", "Lyrics"]
