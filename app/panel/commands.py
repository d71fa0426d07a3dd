"""What a page may ask for, and the checks on what it sends."""

import base64
import inspect
import json
import math
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from treadle.engine.errors import TreadleError

Json = dict[str, Any]
Method = TypeVar("Method", bound=Callable[..., Any])

# Past this a number in a browser is not exact.
MAX_INTEGER = 2**53
STAND_INS = {"NaN": 0, "Infinity": 1e9, "-Infinity": -1e9}


def as_text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def is_text(letters: str) -> bool:
    """Half of a surrogate pair is not, and could not be saved."""
    return letters.encode(errors="replace").decode() == letters


def as_json(news: Json) -> str:
    """A browser refuses a whole message for one number that is not finite."""
    try:
        return json.dumps(news, allow_nan=False)
    except ValueError:
        return json.dumps(json.loads(json.dumps(news), parse_constant=STAND_INS.get))


def command(method: Method) -> Method:
    """Offers a method to pages. It must return at once; its annotations say what it takes."""
    method.__dict__["is_slow"] = False
    return method


def slow_command(method: Method) -> Method:
    """As `command`, for one that may take its time. These run one after another."""
    method.__dict__["is_slow"] = True
    return method


@dataclass(frozen=True)
class Request:
    run: Callable[[], object]
    is_slow: bool


def commands_of(prefix: str, owner: object) -> dict[str, Callable[..., object]]:
    offered = inspect.getmembers(type(owner), lambda member: hasattr(member, "is_slow"))
    return {f"{prefix}.{name}": getattr(owner, name) for name, _ in offered}


def fits(value: object, annotation: Any) -> bool:
    members = typing.get_args(annotation)
    if typing.get_origin(annotation) is list:
        return isinstance(value, list) and all(fits(item, members[0]) for item in value)
    if members:
        return any(fits(value, member) for member in members)
    if type(value) is int:
        return annotation in (int, float) and abs(value) <= MAX_INTEGER
    if type(value) is float:
        return annotation is float and math.isfinite(value)
    if type(value) is str:
        return annotation is str and is_text(value)
    return type(value) is annotation


def read_message(text: str) -> Json:
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise TreadleError("a message must be one JSON object.")
    return message


def read_request(message: Json, commands: Mapping[str, Callable[..., object]]) -> Request:
    name, arguments = message.get("do"), message.get("with", {})
    if not isinstance(name, str) or name not in commands or not isinstance(arguments, dict):
        raise TreadleError("the panel knows no such request. Reload the page.")
    method = commands[name]
    declared = inspect.signature(method).parameters
    if set(arguments) != set(declared):
        raise TreadleError(f"{name} takes {', '.join(declared) or 'nothing'}.")
    for key, value in arguments.items():
        if not fits(value, declared[key].annotation):
            raise TreadleError(f"{name} cannot take that as its {key}.")
    return Request(lambda: method(**arguments), method.is_slow)  # type: ignore[attr-defined]
