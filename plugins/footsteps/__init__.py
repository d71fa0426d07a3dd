"""Provides Footsteps, which synthesises steps on a ground from the force of a foot."""

from treadle.plugins.footsteps.node import Footsteps

__all__ = ["Footsteps"]
