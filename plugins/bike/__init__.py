"""Exports Bike, the node that turns a ride into bumps and into signals for a Concatenator."""

from treadle.plugins.bike.node import Bike

__all__ = ["Bike"]
