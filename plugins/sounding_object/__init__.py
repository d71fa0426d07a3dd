"""Provides SoundingObject, a thing that rings when it is touched, and ObjectPlayer to play it."""

from treadle.plugins.sounding_object.asset import SoundingObject
from treadle.plugins.sounding_object.node import ObjectPlayer

__all__ = ["ObjectPlayer", "SoundingObject"]
