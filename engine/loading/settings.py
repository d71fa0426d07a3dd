"""Lists a patch's settings, the keyword arguments of its `build`, and reads them from text."""

import inspect
import os
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from treadle.engine.errors import TreadleError, checked_integer, checked_number, unknown_name

TRUTH = {"true": True, "yes": True, "on": True, "1": True}
TRUTH |= {"false": False, "no": False, "off": False, "0": False}
MAX_NUMBER = 2**53


@dataclass(frozen=True)
class Setting:
    """Describes one keyword argument of a `build` function."""

    name: str
    annotation: Any
    default: Any
    # From Annotated[str, "wood", "snow", "*.toml"]: what a picker may offer. Each is a name or a
    # pattern of files, a list of those, or a function that gives one.
    offers: tuple[object, ...] = ()

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def kinds(self) -> tuple[Any, ...]:
        union = typing.get_origin(self.annotation) in (typing.Union, types.UnionType)
        return typing.get_args(self.annotation) if union else (self.annotation,)

    def convert(self, value: object) -> object:
        """Converts text to the setting's type, and returns any other value as it is."""
        if not isinstance(value, str):
            return value
        if type(None) in self.kinds and value.lower() == "none":
            return None
        if not value and (self.offers or Path in self.kinds):
            raise TreadleError(f"{self.name} is empty: give it a name or a file.")
        if value.startswith("~/"):  # not every shell does this in --set NAME=~/FILE
            value = os.path.expanduser(value)  # noqa: PTH111 (Path's raises if there is no home)
        failures = []
        for kind in [kind for kind in self.kinds if kind is not type(None)]:
            try:
                return self._convert_to(kind, value)
            except TreadleError as failure:
                failures.append(failure)
        if failures:
            raise failures[0]
        return value

    def _convert_to(self, kind: Any, text: str) -> object:
        if typing.get_origin(kind) is Literal:
            choices = {str(choice): choice for choice in typing.get_args(kind)}
            if text not in choices:
                raise unknown_name(self.name, text, choices)
            return choices[text]
        if kind is bool:
            if text.lower() not in TRUTH:
                raise TreadleError(f"{self.name} must be true or false, not {text!r}.")
            return TRUTH[text.lower()]
        if kind is int:
            return checked_integer(self.name, text, -MAX_NUMBER, MAX_NUMBER)
        if kind is float:
            return checked_number(self.name, text, -MAX_NUMBER, MAX_NUMBER)
        if (typing.get_origin(kind) or kind) in (list, tuple, set, dict):
            raise TreadleError(
                f"{self.name} takes several values, so it cannot be given as text. "
                "Declare it as str in `build`, and split it there."
            )
        return Path(text) if kind is Path else text


def without_metadata(annotation: Any) -> tuple[Any, tuple[object, ...]]:
    """Splits an annotation into its plain type and what Annotated adds, inside unions too."""
    origin, members = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        plain, inner = without_metadata(members[0])
        return plain, (*inner, *members[1:])
    if origin is not typing.Union:
        return annotation, ()
    plains, added = zip(*map(without_metadata, members), strict=True)
    return typing.Union[plains], sum(added, ())  # noqa: UP007


def settings_of(build: Callable[..., object]) -> dict[str, Setting]:
    try:
        signature = inspect.signature(build, eval_str=True)
    except NameError:  # a type that is imported only for the type checker
        signature = inspect.signature(build)
    settings = {}
    for argument in list(signature.parameters.values())[1:]:
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            continue
        annotation = argument.annotation
        if annotation is argument.empty or isinstance(annotation, str):
            annotation = type(argument.default)
        annotation, offers = without_metadata(annotation)
        settings[argument.name] = Setting(argument.name, annotation, argument.default, offers)
    return settings
