from treadle.plugins.sounding_object.asset import Residual, SoundingObject
from treadle.plugins.sounding_object.node import ObjectPlayer
from treadle.plugins.sounding_object.surface import Surface

__all__ = ["ObjectPlayer", "Residual", "SoundingObject", "Surface"]
