"""Provides the base of the nodes that host foreign code, whose parameters differ per node."""

from typing import Any

from treadle.engine.errors import checked_number
from treadle.engine.graph.node import Node
from treadle.engine.graph.parameter import Parameter
from treadle.engine.user_plugins.reserved_names import NODE_NAMES

MAX_TAIL_S = 3600
# Names that no hosted parameter may take: those of any node, and the arguments of Lv2 and Pyo.
RESERVED_NAMES = NODE_NAMES | {"self", "source", "plugin", "keys", "build", "parameters"}


class HostedNode(Node):
    """A HostedNode is the base of nodes whose parameters are known only once the node is made.

    The parameters are read and assigned as attributes, like those that a class declares.
    """

    def _declare(self, parameters: dict[str, Parameter], tail_s: float) -> None:
        """Gives this one node its parameters and the length of its tail."""
        self.controls = parameters
        self._tail_s = checked_number("tail_s", tail_s, 0, MAX_TAIL_S)

    def tail_s(self) -> float:
        """Returns the `tail_s` that the node was given, since hosted code does not report one."""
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
