"""Exports Granulator, the node for granular synthesis."""

from treadle.plugins.granulator.node import Granulator

__all__ = ["Granulator"]
