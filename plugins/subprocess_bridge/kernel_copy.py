"""Lets one C kernel serve nodes that each have parameters of their own."""

from collections.abc import Iterable
from typing import Any

from treadle.engine.native import Memory


def with_parameters(plugin: Any, names: Iterable[str], memory: Memory) -> Any:
    """Returns a copy of a `treadle_plugin` whose `parameter_names` are `names`."""
    copy = memory.new("treadle_plugin *", plugin)
    copy.parameter_names = memory.new("char[]", ",".join(names).encode())
    return copy
