from treadle.plugins.binaural.head import Head
from treadle.plugins.binaural.hrtf import Hrtf
from treadle.plugins.binaural.node import Binaural, Feet

__all__ = ["Binaural", "Feet", "Head", "Hrtf"]
