from treadle.plugins.soundscape.node import Soundscape

__all__ = ["Soundscape"]
