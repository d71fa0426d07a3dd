from treadle.plugins.sounding_object.asset import Residual, SoundingObject
from treadle.plugins.sounding_object.surface import Surface

__all__ = ["Residual", "SoundingObject", "Surface"]
