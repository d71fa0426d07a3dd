from treadle.plugins.granulator.node import Granulator

__all__ = ["Granulator"]
