"""Builds OSC datagrams, as python-osc's clients do."""

import struct
from collections.abc import Sequence
from typing import Any

from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.parsing.osc_types import write_date


def message(address: str, *arguments: Any, tags: Sequence[str | None] | None = None) -> bytes:
    """Returns the datagram of an OSC message.

    `tags` gives the arguments' types, or they are guessed.
    """
    builder = OscMessageBuilder(address)
    for argument, tag in zip(arguments, tags or [None] * len(arguments), strict=True):
        builder.add_arg(argument, tag)
    return builder.build().dgram


def bundle(unix_time_s: float, *elements: bytes) -> bytes:
    """Returns the datagram of an OSC bundle of these datagrams. A time of 0 means at once."""
    sized = (struct.pack(">i", len(element)) + element for element in elements)
    return b"#bundle\0" + write_date(unix_time_s) + b"".join(sized)
