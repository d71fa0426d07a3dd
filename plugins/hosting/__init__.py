"""Other people's plugins as nodes."""

from treadle.plugins.hosting.lv2_node import Lv2
from treadle.plugins.hosting.pyo_node import Pyo

__all__ = ["Lv2", "Pyo"]
