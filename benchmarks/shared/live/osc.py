"""OSC datagrams, as python-osc's clients build them."""

import struct

from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.parsing.osc_types import write_date


def message(address, *arguments, tags=None):
    builder = OscMessageBuilder(address)
    for argument, tag in zip(arguments, tags or [None] * len(arguments), strict=True):
        builder.add_arg(argument, tag)
    return builder.build().dgram


def bundle(unix_time_s, *elements):
    """A time of 0 is at once."""
    sized = (struct.pack(">i", len(element)) + element for element in elements)
    return b"#bundle\0" + write_date(unix_time_s) + b"".join(sized)
