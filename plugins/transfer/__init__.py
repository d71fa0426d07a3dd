"""Provides Transfer, a timbre transfer that makes a sound seem to come from another material, and
keeps its timing and dynamics.
"""

from treadle.plugins.transfer.node import Transfer

__all__ = ["Transfer"]
