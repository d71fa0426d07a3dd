"""Exports Bike, the node that turns a bicycle ride into road vibration and into control signals for
the tyre sound that a Concatenator plays.
"""

from treadle.plugins.bike.node import Bike

__all__ = ["Bike"]
