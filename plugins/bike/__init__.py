from treadle.plugins.bike.node import Bike

__all__ = ["Bike"]
