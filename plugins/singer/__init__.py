"""Provides Singer, a voice that sings Japanese morae."""

from treadle.plugins.singer.node import Singer

__all__ = ["Singer"]
