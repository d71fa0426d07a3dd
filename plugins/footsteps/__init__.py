from treadle.plugins.footsteps.node import Footsteps

__all__ = ["Footsteps"]
