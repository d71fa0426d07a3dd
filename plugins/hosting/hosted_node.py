"""What the nodes that host foreign code share: parameters that are known only per node."""

from typing import Any

from treadle.engine.errors import checked_number
from treadle.engine.graph.node import Node
from treadle.engine.graph.parameter import Parameter
from treadle.engine.user_plugins.reserved_names import NODE_NAMES

MAX_TAIL_S = 3600
# With the arguments of Lv2 and Pyo.
RESERVED_NAMES = NODE_NAMES | {"self", "source", "plugin", "keys", "build", "parameters"}


class HostedNode(Node):
    """Its own parameters read and assign as attributes, like those that a class declares."""

    def _declare(self, parameters: dict[str, Parameter], tail_s: float) -> None:
        self.controls = parameters
        self._tail_s = checked_number("tail_s", tail_s, 0, MAX_TAIL_S)

    def tail_s(self) -> float:
        return self._tail_s

    def __getattr__(self, name: str) -> Any:
        if isinstance(parameter := self.controls.get(name), Parameter):
            return parameter.__get__(self, type(self))
        raise AttributeError(f"{type(self).__name__} has no attribute or parameter {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(parameter := self.controls.get(name), Parameter):
            parameter.__set__(self, value)
        else:
            super().__setattr__(name, value)
