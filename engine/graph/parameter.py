"""Declares a node's controls: the parameters and triggers that can change it while it plays."""

import copy
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, Self, overload

from treadle.engine.errors import TreadleError, checked_integer, checked_number, unknown_name
from treadle.engine.graph.signal import Signal

MAX_ANGLE_DEG = 1e9


class ControlOwner(Protocol):
    """A ControlOwner is the interface that a parameter or trigger needs from its node.

    Node implements and documents each member.
    """

    controls: Mapping[str, "Control"]

    @property
    def label(self) -> str: ...
    def _current_value(self, name: str) -> float | Signal: ...
    def _set_numbers(self, numbers: Mapping[str, float]) -> bool: ...
    def _follow_signal(self, name: str, signal: Signal) -> None: ...


class Control:
    """A Control is a parameter or a trigger. It has a name, a range and a description."""

    name = ""

    def __init__(self, default: float, minimum: float, maximum: float, description: str) -> None:
        self.default = float(default)
        self.minimum = float(minimum)
        self.maximum = float(maximum)
        self.description = description
        self.smoothing_s = 0.0

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name


class Parameter(Control):
    """Declares a number that can be set while a node plays, with its unit in its name.

    A change is ramped over `smoothing_s`.
    """

    def __init__(
        self,
        default: float,
        minimum: float,
        maximum: float,
        description: str,
        *,
        smoothing_s: float = 0.02,
        takes_signal: bool = True,
    ) -> None:
        super().__init__(default, minimum, maximum, description)
        self.smoothing_s = smoothing_s
        self.takes_signal = takes_signal

    @overload
    def __get__(self, node: None, owner: type) -> Self: ...
    @overload
    def __get__(self, node: ControlOwner, owner: type) -> float | Signal: ...
    def __get__(self, node: ControlOwner | None, owner: type) -> "Self | float | Signal":
        return self if node is None else node._current_value(self.name)

    def __set__(self, node: ControlOwner, value: float | str | Signal) -> None:
        full_name = f"{node.label}.{self.name}"
        if not isinstance(value, Signal):
            node._set_numbers(
                {self.name: checked_value(node.controls[self.name], value, full_name)}
            )
        elif not self.takes_signal:
            raise TreadleError(f"{full_name} takes a number, not a signal.")
        elif len(value) != 1:
            raise TreadleError(f"{full_name} takes one channel, not {len(value)}: use signal[0].")
        else:
            node._follow_signal(self.name, value)


class Choice(Parameter):
    """Declares a parameter that takes one of several names. The kernel gets the name's index."""

    def __init__(self, default: str, names: Sequence[str], description: str) -> None:
        self.names = tuple(names)
        if default not in self.names:
            raise unknown_name("default", default, self.names)
        index, last = self.names.index(default), len(self.names) - 1
        super().__init__(index, 0, last, description, smoothing_s=0, takes_signal=False)

    def __get__(self, node: ControlOwner | None, owner: type) -> Any:
        if node is None:
            return self
        own = node.controls[self.name]
        index = node._current_value(self.name)
        assert isinstance(own, Choice)
        assert not isinstance(index, Signal)
        return own.names[int(index)]


class Angle(Parameter):
    """Declares an angle in degrees, which wraps round if it is beyond a full circle.

    It has no ramp, which could go the long way round: the kernel smooths the direction instead.
    """

    def __init__(self, description: str) -> None:
        super().__init__(0, -360, 360, description, smoothing_s=0)


class Trigger(Control):
    """Declares a one-off action, such as a strike. Calling `node.name(strength)` fires it."""

    def __init__(self, description: str) -> None:
        super().__init__(1.0, 0.0, 2.0, description)

    @overload
    def __get__(self, node: None, owner: type) -> Self: ...
    @overload
    def __get__(self, node: ControlOwner, owner: type) -> Callable[..., None]: ...
    def __get__(self, node: ControlOwner | None, owner: type) -> "Self | Callable[..., None]":
        if node is None:
            return self

        def fire(strength: float = 1.0) -> None:
            full_name = f"{node.label}.{self.name}"
            if not node._set_numbers({self.name: checked_value(self, strength, full_name)}):
                raise TreadleError(
                    f"{full_name} can fire only while its patch plays. "
                    "In a render, give it a time with `control`."
                )

        return fire

    def __set__(self, node: ControlOwner, value: object) -> None:
        raise TreadleError(
            f"{node.label}.{self.name} is a trigger and holds no value. "
            "Call it while the patch plays, or give it a time in a control file."
        )


def with_names(choice: Choice, names: Iterable[str]) -> Choice:
    """Returns a copy of a choice that offers other names, of which the first is the default."""
    other = copy.copy(choice)
    other.names = tuple(names)
    other.default, other.maximum = 0.0, float(len(other.names) - 1)
    return other


def checked_value(control: Control, value: object, full_name: str) -> float:
    """Checks a user's value, and returns the number that the kernel gets for it.

    A choice takes a name or its index.
    """
    if isinstance(control, Angle):
        degrees = checked_number(full_name, value, -MAX_ANGLE_DEG, MAX_ANGLE_DEG)
        return degrees if abs(degrees) <= control.maximum else degrees % 360
    if not isinstance(control, Choice):
        return checked_number(full_name, value, control.minimum, control.maximum)
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str) and value in control.names:
        return control.names.index(value)
    if isinstance(value, str) and not value.isdigit():
        problem = unknown_name("value", value, control.names, full_name)
        if value.lower().endswith(".toml"):
            raise TreadleError(
                f"{problem} A file can be chosen only if the patch was built with it: name it "
                "in the patch, or in a setting such as --set surface=FILE."
            )
        raise problem
    return checked_integer(full_name, value, 0, len(control.names) - 1)


def shown_value(control: Control, number: float) -> float | str:
    """Converts a control's numeric value to the form that users see: for a Choice, the name of the
    option, and otherwise the number itself.
    """
    return control.names[int(number)] if isinstance(control, Choice) else number


def gain_parameter(description: str = "Output level; -120 is silence.") -> Parameter:
    """Declares a gain in decibels, with the range that all built-in gains have."""
    return Parameter(0.0, -120.0, 24.0, description)
