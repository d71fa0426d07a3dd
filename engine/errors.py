"""Defines the errors that a user can put right, and the checks that raise them."""

import difflib
import math
import numbers
from collections.abc import Iterable


class TreadleError(Exception):
    """Raised for bad input. The message names the file or value, the cause and the fix."""


class DeviceError(TreadleError):
    """Raised when a sound device or server is missing, or cannot do what was asked."""


def unknown_name(kind: str, name: object, known: Iterable[str], owner: str = "") -> TreadleError:
    """Returns the error for a name that is not a known one, with the nearest suggested."""
    names = list(known)
    message = f"unknown {kind} {name!r}" + (f" for {owner}." if owner else ".")
    lowered = {candidate.lower(): candidate for candidate in names}
    if nearest := difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.5):
        message += f" Did you mean {lowered[nearest[0]]!r}?"
    listed = ", ".join(names[:24]) + (", ..." if len(names) > 24 else "")
    return TreadleError(f"{message} Known: {listed or 'none'}.")


def checked_number(name: str, value: object, minimum: float, maximum: float) -> float:
    """Returns a value as a float, or raises unless it is a number in range or text for one."""
    if not isinstance(value, numbers.Real | str):
        raise TreadleError(f"{name} must be a number, not {value!r}.")
    try:
        number = float(value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        raise TreadleError(f"{name} must be a number, not {value!r}.") from None
    if not math.isfinite(number) or not minimum <= number <= maximum:
        raise TreadleError(
            f"{name} = {value} is out of range: use {minimum:.10g} to {maximum:.10g}."
        )
    return number


def checked_integer(name: str, value: object, minimum: int, maximum: int) -> int:
    if isinstance(value, numbers.Integral) and minimum <= int(value) <= maximum:
        return int(value)
    number = checked_number(name, value, minimum, maximum)
    if not number.is_integer():
        raise TreadleError(f"{name} must be a whole number, not {value}.")
    return int(number)
