"""Provides MaterialHits, which plays hits that a neural network generates for a material."""

from treadle.plugins.material_hits.node import MaterialHits

__all__ = ["MaterialHits"]
