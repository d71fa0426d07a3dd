"""Parses OSC datagrams into messages, and matches their addresses to the names of controls."""

import fnmatch
import itertools
import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from pythonosc.parsing import osc_types

BUNDLE_MARK = b"#bundle\0"
AT_ONCE = 0.0
MAX_BUNDLE_DEPTH = 16
# No control takes more, and messages that wait must be of a bounded size.
MAX_MESSAGE_BYTES = 1024
MAX_ARGUMENTS = 8
MAX_ALTERNATIVES = 32
PATTERN_MARK = re.compile(r"[*?\[{]")
CONSTANTS = {"T": True, "F": False}
NIL_AND_IMPULSE = "NI"


class Malformed(Exception):
    """Raised for data that is not OSC, or has an argument of a type that no control takes."""


class Message(NamedTuple):
    """Holds one OSC message: its time tag as a Unix time, its address and its arguments.

    A message with no time tag has the time AT_ONCE, which means that it is due immediately.
    """

    unix_time_s: float
    address: str
    arguments: tuple[Any, ...]


def get_float(data: bytes, start: int) -> tuple[float, int]:
    """Reads an OSC 32-bit float at offset `start`, and returns it with the offset after it.

    The value is rounded to six significant digits if that gives the same 32 bits. Read exactly,
    0.01 in 32 bits would be below a range that starts at 0.01.
    """
    number, end = osc_types.get_float(data, start)
    short = float(f"{number:.6g}")
    return short if osc_types.write_float(short) == data[start:end] else number, end


def get_midi(data: bytes, start: int) -> tuple[bytes, int]:
    (_port, *message), end = osc_types.get_midi(data, start)
    return bytes(message), end


READERS: dict[str, Callable[[bytes, int], tuple[Any, int]]] = {
    "i": osc_types.get_int,
    "h": osc_types.get_int64,
    "f": get_float,
    "d": osc_types.get_double,
    "s": osc_types.get_string,
    "S": osc_types.get_string,
    "b": osc_types.get_blob,
    "m": get_midi,
}


def read_message(data: bytes, unix_time_s: float) -> Message:
    if not data.startswith(b"/") or len(data) > MAX_MESSAGE_BYTES:
        raise Malformed
    address, at = osc_types.get_string(data, 0)
    tags, at = osc_types.get_string(data, at) if at < len(data) else (",", at)
    if not tags.startswith(",") or len(tags) > 1 + MAX_ARGUMENTS:
        raise Malformed
    arguments = []
    for tag in tags[1:]:
        if tag in READERS:
            value, at = READERS[tag](data, at)
            arguments.append(value)
        elif tag in CONSTANTS:
            arguments.append(CONSTANTS[tag])
        elif tag not in NIL_AND_IMPULSE:
            raise Malformed
    if at != len(data):
        raise Malformed
    return Message(unix_time_s, address, tuple(arguments))


def read_element(data: bytes, unix_time_s: float, depth: int) -> list[Message]:
    if not data.startswith(BUNDLE_MARK):
        return [read_message(data, unix_time_s)]
    if depth == MAX_BUNDLE_DEPTH:
        raise Malformed
    own_time_s, at = osc_types.get_date(data, len(BUNDLE_MARK))
    messages = []
    while at < len(data):
        size, at = osc_types.get_int(data, at)
        if not 0 < size <= len(data) - at:
            raise Malformed
        messages += read_element(data[at : at + size], max(own_time_s, unix_time_s), depth + 1)
        at += size
    return messages


def read_packet(data: bytes) -> list[Message]:
    """Returns all of a datagram's messages, or raises Malformed.

    python-osc reads the values only. Its own packets loop for ever on a negative size, log each
    unknown type, and read a float that was cut off as 0, which for a gain is full level.
    """
    try:
        return read_element(data, AT_ONCE, 0)
    except (osc_types.ParseError, osc_types.BuildError, UnicodeDecodeError, OverflowError):
        raise Malformed from None


def names_at(address: str, names: Collection[str]) -> list[str]:
    """Returns the names, such as steps.gain_db, that an address or address pattern matches."""
    wanted = address[1:].replace("/", ".")
    if wanted in names:
        return [wanted]
    if not PATTERN_MARK.search(wanted):
        return []
    pieces = re.split(r"\{([^{}]*)\}", wanted)
    options = [piece.split(",") if at % 2 else [piece] for at, piece in enumerate(pieces)]
    spellings = list(itertools.islice(itertools.product(*options), MAX_ALTERNATIVES + 1))
    if len(spellings) > MAX_ALTERNATIVES:
        return []
    pattern = re.compile("|".join(fnmatch.translate("".join(parts)) for parts in spellings))
    # A wildcard does not reach across a slash.
    return [name for name in names if name.count(".") == wanted.count(".") and pattern.match(name)]
