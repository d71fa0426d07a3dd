"""Maps MIDI controllers to parameters and triggers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.graph.parameter import Control, Trigger, checked_value
from treadle.engine.midi import BEND, CONTROL, PRESSURE, channel_of, kind_of, strikes_a_key
from treadle.engine.native import Memory, lib

NAMED_SOURCES = {"pressure": lib.TREADLE_SOURCE_PRESSURE, "bend": lib.TREADLE_SOURCE_BEND}
# Above these are the mode messages, such as "all notes off".
MAX_CONTROLLER = 119
# Bank select, data entry, parameter numbers, and the fine halves of other controllers.
NOT_KNOBS = {0, 6, *range(32, 64), *range(96, 102)}
# A fader at its top means 0 dB on these, and not the +24 dB that they allow.
MASTER_LEVELS = ("headphones.gain_db", "shaker.gain_db")


def source_number(controller: object) -> int:
    """Returns the engine's number for a controller.

    A controller is its CC number, "pressure", "bend", a pad such as "note 36", or "program 1".
    """
    text = str(controller).lower().strip()
    if text in NAMED_SOURCES:
        return int(NAMED_SOURCES[text])
    if text.startswith("note"):
        key = checked_integer("a pad's note", text.removeprefix("note").strip(" _"), 0, 127)
        return int(lib.TREADLE_SOURCE_FIRST_NOTE + key)
    if text.startswith("program"):
        program = checked_integer("program", text.removeprefix("program").strip(" _"), 1, 128)
        return int(lib.TREADLE_SOURCE_FIRST_PROGRAM + program - 1)
    try:
        return checked_integer("controller", text.removeprefix("cc"), 0, MAX_CONTROLLER)
    except TreadleError:
        raise TreadleError(
            f"{controller!r} is no controller: give a number up to {MAX_CONTROLLER}, "
            "'pressure', 'bend' or a pad such as 'note 36'."
        ) from None


def controller_of(source: int) -> int | str:
    """Returns the controller that the engine's number stands for, as users write it."""
    if source >= lib.TREADLE_SOURCE_FIRST_PROGRAM:
        return f"program {source - lib.TREADLE_SOURCE_FIRST_PROGRAM + 1}"
    if source >= lib.TREADLE_SOURCE_FIRST_NOTE:
        return f"note {source - lib.TREADLE_SOURCE_FIRST_NOTE}"
    return {number: name for name, number in NAMED_SOURCES.items()}.get(source, source)


def moved_controller(message: bytes, pads: bool) -> tuple[int | str, int] | None:
    """Returns the controller and channel that MIDI learn should take from a message, if any."""
    kind, channel = kind_of(message), channel_of(message) + 1
    if kind == CONTROL and message[1] <= MAX_CONTROLLER and message[1] not in NOT_KNOBS:
        return message[1], channel
    if pads and strikes_a_key(message):
        return f"note {message[1]}", channel
    return {PRESSURE: ("pressure", channel), BEND: ("bend", channel)}.get(kind)


@dataclass(frozen=True)
class ControllerMapping:
    """Lets one MIDI controller move the parameter `name`, or fire that trigger.

    `channel` counts from 1, and None is any. `low` and `high` default to the parameter's range.
    """

    controller: int | str
    name: str
    low: float | None = None
    high: float | None = None
    channel: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "controller", controller_of(source_number(self.controller)))
        if self.channel is not None:
            object.__setattr__(self, "channel", checked_integer("channel", self.channel, 1, 16))

    def ends(self, control: Control) -> tuple[float, float]:
        """Returns the values that the controller's lowest and highest positions give `control`.

        Raises if either is not valid for that control.
        """
        stops_at_default = isinstance(control, Trigger) or self.name in MASTER_LEVELS
        highest = control.default if stops_at_default else control.maximum
        low = control.minimum if self.low is None else checked_value(control, self.low, self.name)
        return low, highest if self.high is None else checked_value(control, self.high, self.name)


def mapping_table(
    mappings: Iterable[tuple[ControllerMapping, Control]],
    addresses: Mapping[str, int],
    memory: Memory,
) -> Any:
    """Lays mappings out in C memory, and returns a pointer to the treadle_mappings."""
    rows = [
        {
            "source": source_number(mapping.controller),
            "channel": -1 if mapping.channel is None else mapping.channel - 1,
            "address": addresses[mapping.name],
            **dict(zip(("low", "high"), mapping.ends(control), strict=True)),
        }
        for mapping, control in mappings
    ]
    table = {"count": len(rows), "mappings": memory.new("treadle_mapping[]", rows)}
    return memory.new("treadle_mappings *", table)
