"""Other people's plugins as nodes."""

from treadle.plugins.hosting.lv2.node import Lv2
from treadle.plugins.hosting.pyo.node import Pyo

__all__ = ["Lv2", "Pyo"]
