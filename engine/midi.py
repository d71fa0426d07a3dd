"""Converts MIDI channel messages between the forms that users write and the engine's integer."""

from collections.abc import Sequence
from typing import Any

from treadle.engine.errors import TreadleError

# The name under which a message is sent, recorded and replayed, as if it were a parameter.
MIDI = "midi"
NOTE_OFF, NOTE_ON, CONTROL = 0x80, 0x90, 0xB0
PROGRAM, PRESSURE, BEND, SYSTEM = 0xC0, 0xD0, 0xE0, 0xF0
SUSTAIN, SOSTENUTO, SOUND_OFF, RESET_CONTROLLERS, NOTES_OFF = 64, 66, 120, 121, 123
PEDAL_DOWN, BEND_CENTRE = 64, (0, 64)
ONE_DATA_BYTE = (PROGRAM, PRESSURE)
ALL_CHANNELS = range(16)


def kind_of(data: Sequence[int]) -> int:
    return data[0] & 0xF0


def channel_of(data: Sequence[int]) -> int:
    """Returns a message's channel, counted from 0."""
    return data[0] & 0x0F


def strikes_a_key(data: Sequence[int]) -> bool:
    """Returns whether a message starts a note. A note-on of velocity 0 does not."""
    return kind_of(data) == NOTE_ON and data[2] > 0


def is_release(data: Sequence[int]) -> bool:
    """Returns whether a message lifts a key or a pedal, centres the bend, or ends all notes."""
    if kind_of(data) == CONTROL:
        return data[1] >= SOUND_OFF or (data[1] in (SUSTAIN, SOSTENUTO) and data[2] < PEDAL_DOWN)
    if kind_of(data) == BEND:
        return tuple(data[1:]) == BEND_CENTRE
    return kind_of(data) in (NOTE_OFF, NOTE_ON) and not strikes_a_key(data)


def packed(data: Sequence[int]) -> int | None:
    """Packs a MIDI channel message into an integer, with the status in the lowest byte.

    Returns None unless the bytes are a complete and valid channel message.
    """
    if not data or not NOTE_OFF <= data[0] < SYSTEM:
        return None
    length = 2 if kind_of(data) in ONE_DATA_BYTE else 3
    if len(data) < length or not all(0 <= byte < 128 for byte in data[1:length]):
        return None
    return int.from_bytes(bytes(data[:length]), "little")


def unpacked(message: int) -> bytes:
    data = message.to_bytes(3, "little")
    return data[:2] if kind_of(data) in ONE_DATA_BYTE else data


def checked_message(value: object) -> int:
    """Packs a user's message: bytes, a list of them, a mido message, or mido's text for one."""
    try:
        if isinstance(value, str):
            import mido

            value = mido.parse_string(value)
        data: Any = value.bytes() if hasattr(value, "bytes") else value
        message = packed(bytes(list(data)))
    except (TypeError, ValueError, LookupError):
        message = None
    if message is None:
        raise TreadleError(
            f"{value!r} is not a MIDI channel message. Write it as 'note_on note=60 velocity=100', "
            "or give its bytes."
        )
    return message


def as_text(message: int) -> str:
    import mido

    return str(mido.Message.from_bytes(unpacked(message))).removesuffix(" time=0")


def on_all_channels(*controllers: int) -> list[bytes]:
    return [
        bytes([CONTROL | channel, number, 0]) for channel in ALL_CHANNELS for number in controllers
    ]


# Lifts the pedals and the keys; and also centres the controllers and cuts what rings.
RELEASE_ALL = on_all_channels(SUSTAIN, SOSTENUTO, NOTES_OFF)
PANIC = on_all_channels(RESET_CONTROLLERS, NOTES_OFF, SOUND_OFF)
