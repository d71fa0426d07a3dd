"""Changes the material of a sound, and keeps its gesture."""

from treadle.plugins.transfer.node import Transfer

__all__ = ["Transfer"]
