"""Numbers the names of controls and choices, so that a command means the same in every graph."""

from collections.abc import Hashable
from typing import Generic, TypeVar

from treadle.engine.graph.graph import Graph
from treadle.engine.graph.parameter import Choice, Control, Trigger

Key = TypeVar("Key", bound=Hashable)


class Numbering(Generic[Key]):
    """Gives each key a number, which it keeps for good."""

    def __init__(self) -> None:
        self.keys: list[Key] = []
        self._numbers: dict[Key, int] = {}

    def number(self, key: Key) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.keys)
            self.keys.append(key)
        return self._numbers[key]


class Addresses:
    """Assigns one engine's integer ids: an address to each control, and an id to each option of a
    Choice parameter.

    A numeric parameter, a choice and a trigger of the same name have different addresses, so that a
    command for one never reaches another after a swap. Only `add` assigns new ids.
    """

    def __init__(self) -> None:
        self._controls: Numbering[tuple[str, bool, bool]] = Numbering()
        self._choices: Numbering[str] = Numbering()

    def __len__(self) -> int:
        return len(self._controls.keys)

    def add(self, graph: Graph) -> dict[str, int]:
        """Numbers a graph's controls and choices, and returns the address of each control."""
        addresses = {}
        for name, (_, control) in graph.controls.items():
            key = name, isinstance(control, Choice), isinstance(control, Trigger)
            addresses[name] = self._controls.number(key)
            self.choice_ids(control)
        return addresses

    def all_named(self, name: str) -> list[int]:
        """Returns the addresses that a name has had, in any graph."""
        return [address for address, key in enumerate(self._controls.keys) if key[0] == name]

    def name_at(self, address: int) -> str:
        return self._controls.keys[address][0]

    def choice_ids(self, control: Control) -> list[int]:
        """Returns the engine-wide id of each option of a Choice, or [] for any other control."""
        names = control.names if isinstance(control, Choice) else ()
        return [self._choices.number(name) for name in names]

    def to_portable(self, control: Control, number: float) -> float:
        """Converts a control's numeric value to the form that a command carries in any graph.

        The index of a Choice's option becomes that option's engine-wide id. Other values are
        unchanged.
        """
        if isinstance(control, Choice):
            return self._choices.number(control.names[int(number)])
        return number

    def shown_value(self, address: int, portable: float) -> float | str:
        """Converts the value in a command to the form that users see: for a Choice, the name of the
        option, and otherwise the number itself.
        """
        _, is_choice, _ = self._controls.keys[address]
        return self._choices.keys[int(portable)] if is_choice else portable
