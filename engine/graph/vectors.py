"""Several numbers that set several parameters on the same sample, such as a position."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Self

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.graph.parameter import Trigger, checked_value

if TYPE_CHECKING:
    from treadle.engine.graph.node import Node

MAX_PART = 1e9


class Vector:
    """It holds no value: `convert` turns its parts into parameters, which are what is recorded."""

    name = ""

    def __init__(
        self, parts: str, convert: Callable[..., dict[str, float]], description: str
    ) -> None:
        self.parts = tuple(parts.split())
        self.description = description
        self._convert = convert

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def parameters(self, value: object, full_name: str) -> dict[str, float]:
        """`value` is a sequence of numbers, or text with spaces between them."""
        given: Any = value.split() if isinstance(value, str) else value
        given = list(given) if isinstance(given, Iterable) else [given]
        if len(given) != len(self.parts):
            raise TreadleError(
                f"{full_name} takes {len(self.parts)} numbers, {' '.join(self.parts)}, "
                f"not {value!r}."
            )
        numbers = [
            checked_number(f"{part} of {full_name}", number, -MAX_PART, MAX_PART)
            for part, number in zip(self.parts, given, strict=True)
        ]
        return self._convert(*numbers)

    def __get__(self, node: "Node | None", owner: type) -> Self:
        return self

    def __set__(self, node: "Node", value: Iterable[float]) -> None:
        if node.player:
            node.player.set_control(node, self, value)
            return
        parameters = self.parameters(value, f"{node.label}.{self.name}")
        if any(isinstance(node.controls[name], Trigger) for name in parameters):
            raise TreadleError(f"{node.label}.{self.name} can be sent only while its patch plays.")
        node.values |= {
            name: checked_value(node.controls[name], number, f"{node.label}.{name}")
            for name, number in parameters.items()
        }
