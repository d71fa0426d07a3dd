"""Declares which methods a page may call, and checks the requests that it sends."""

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


def as_base64(data: bytes) -> str:
    """Encodes bytes as base64 text, for JSON."""
    return base64.b64encode(data).decode()


def is_valid_text(text: str) -> bool:
    """Returns whether a string can be saved as UTF-8, which half of a surrogate pair cannot."""
    return text.encode(errors="replace").decode() == text


def as_json(message: Json) -> str:
    """Encodes a message as JSON, with finite stand-ins for NaN and infinity.

    A browser refuses a whole message for one number that is not finite.
    """
    try:
        return json.dumps(message, allow_nan=False)
    except ValueError:
        return json.dumps(json.loads(json.dumps(message), parse_constant=STAND_INS.get))


def command(method: Method) -> Method:
    """Marks a method as one that pages may call. It must return at once.

    Its annotations say which arguments are accepted.
    """
    method.__dict__["is_slow"] = False
    return method


def slow_command(method: Method) -> Method:
    """Marks a method that pages may call and that may take long. These run one after another."""
    method.__dict__["is_slow"] = True
    return method


@dataclass(frozen=True)
class Request:
    """Holds a page's checked call, ready to run, and whether it must run on the worker thread."""

    run: Callable[[], object]
    is_slow: bool


def commands_of(prefix: str, owner: object) -> dict[str, Callable[..., object]]:
    """Returns the methods of `owner` that pages may call, each under the name "prefix.method"."""
    offered = inspect.getmembers(type(owner), lambda member: hasattr(member, "is_slow"))
    return {f"{prefix}.{name}": getattr(owner, name) for name, _ in offered}


def fits(value: object, annotation: Any) -> bool:
    """Returns whether a JSON value has the annotated type.

    A float must also be finite, an integer small enough to be exact in JavaScript, and a string
    encodable as UTF-8.
    """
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
        return annotation is str and is_valid_text(value)
    return type(value) is annotation


def read_message(text: str) -> Json:
    """Parses a page's message, and raises unless it is one JSON object."""
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise TreadleError("a message must be one JSON object.")
    return message


def read_request(message: Json, commands: Mapping[str, Callable[..., object]]) -> Request:
    """Finds the command that a message names, checks its arguments, and returns the call."""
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
