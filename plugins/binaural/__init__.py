from treadle.plugins.binaural.hrtf import Hrtf

__all__ = ["Hrtf"]
