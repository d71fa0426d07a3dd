"""Lists the values that a page may give a patch's settings.

Text is only ever picked from a list, never typed, since a patch may take it for a path.
"""

import os
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.loading.settings import MAX_NUMBER, Setting
from treadle.panel.commands import Json
from treadle.panel.folder import PanelFolder


def label_of(value: object, setting: Setting) -> str:
    """Returns the text that stands for a setting's value in the page."""
    if value is None:
        return "auto" if bool in setting.kinds else "none"
    if value == "":
        # Not "none": an empty default leaves the choice to the patch, which may well use a file.
        return "default" if setting.default == "" else "empty"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, os.PathLike) or (isinstance(value, str) and os.path.lexists(value)):
        return Path(value).name or str(value)
    return str(value) if isinstance(value, str | int | float) else type(value).__name__


def declared_values(setting: Setting, folder: PanelFolder) -> Iterator[object]:
    """Yields the values that a setting's declaration allows, with matching files in `folder`."""
    for kind in setting.kinds:
        if kind is type(None):
            yield None
    if not setting.required:
        yield setting.default
    for kind in setting.kinds:
        if kind is bool:
            yield from (True, False)
        elif typing.get_origin(kind) is Literal:
            yield from typing.get_args(kind)
    for offer in setting.offers:
        offered = offer() if callable(offer) else offer
        for name in offered if isinstance(offered, list | tuple) else [offered]:
            if isinstance(name, str) and name.startswith("*"):
                yield from (str(folder.path / found) for found in folder.names([name.lower()]))
            elif isinstance(name, str | int | float):
                yield name


class SettingChoices:
    """Holds the values that a page may pick for one setting, by their labels.

    `given` are the values that the user has set outside the page, which stay on offer.
    """

    def __init__(self, setting: Setting, given: Iterable[object], folder: PanelFolder) -> None:
        self._setting = setting
        self._by_label: dict[str, object] = {}
        for value in (*declared_values(setting, folder), *map(setting.convert, given)):
            self._by_label[label_of(value, setting)] = value
        self._is_number = not setting.offers and bool({int, float} & set(setting.kinds))

    def describe(self, value: object) -> Json:
        """Returns the setting's name, the label of `value`, and all labels or None for a number."""
        return {
            "name": self._setting.name,
            "value": label_of(self._setting.convert(value), self._setting),
            "choices": None if self._is_number else list(self._by_label),
        }

    def value_of(self, label: str) -> object:
        """Returns the value for a picked label or a typed number. Raises if it is not on offer."""
        if label in self._by_label:
            return self._by_label[label]
        name = self._setting.name
        if not self._is_number:
            raise TreadleError(f"the panel does not offer that for {name}: give it with --set.")
        if float in self._setting.kinds:
            return checked_number(name, label, -MAX_NUMBER, MAX_NUMBER)
        return checked_integer(name, label, -MAX_NUMBER, MAX_NUMBER)
