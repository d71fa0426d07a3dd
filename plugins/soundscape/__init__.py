"""Provides Soundscape, which plays a synthesised or recorded background."""

from treadle.plugins.soundscape.node import Soundscape

__all__ = ["Soundscape"]
