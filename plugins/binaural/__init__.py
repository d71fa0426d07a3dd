"""Exports the nodes that place sound around a listener on headphones, and their sets of HRTFs."""

from treadle.plugins.binaural.head import Head
from treadle.plugins.binaural.hrtf import Hrtf
from treadle.plugins.binaural.node import Binaural, Feet

__all__ = ["Binaural", "Feet", "Head", "Hrtf"]
