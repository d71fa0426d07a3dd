"""Declares vectors, such as a position, which set several parameters on the same sample."""

from collections.abc import Callable, Iterable
from typing import Any, Self

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.graph.parameter import ControlOwner, checked_value

MAX_PART = 1e9


class Vector:
    """Declares an attribute that takes several numbers and sets parameters from them.

    `convert` turns the parts into parameters' values. The vector itself holds no value.
    """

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
        """Returns the parameters' values for a sequence of numbers, or for text that lists them."""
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

    def __get__(self, node: ControlOwner | None, owner: type) -> Self:
        return self

    def __set__(self, node: ControlOwner, value: Iterable[float]) -> None:
        numbers = {
            name: checked_value(node.controls[name], number, f"{node.label}.{name}")
            for name, number in self.parameters(value, f"{node.label}.{self.name}").items()
        }
        if not node._set_numbers(numbers):
            raise TreadleError(f"{node.label}.{self.name} can be sent only while its patch plays.")
