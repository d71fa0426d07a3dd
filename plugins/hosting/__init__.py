"""Provides nodes that host third-party code: LV2 plugins and pyo graphs."""

from treadle.plugins.hosting.lv2.node import Lv2
from treadle.plugins.hosting.pyo.node import Pyo

__all__ = ["Lv2", "Pyo"]
