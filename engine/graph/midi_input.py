"""Defines the nodes that instruments take their notes from."""

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Choice, Parameter
from treadle.engine.native import Memory, lib


class Notes(Node):
    """Sends note events to the instruments that take this node. It has no audio."""

    emits_events = True


class Keys(Notes):
    """Gives a patch the notes of keyboards, of a MIDI file, and of messages sent to "midi"."""

    bend_range_semitones = Parameter(
        2,
        0,
        96,
        "Range of the pitch bend, until the keyboard sends its own.",
        smoothing_s=0,
        takes_signal=False,
    )
    mpe = Choice("off", ["off", "on"], "Turns MPE on, for a controller that does not announce it.")

    def __init__(self) -> None:
        super().__init__([], channels=0, name="keys")

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_keys)


def as_notes(source: object, receiver: str) -> Notes:
    if not isinstance(source, Notes):
        raise TreadleError(f"{receiver} takes notes, such as patch.keys(); it got {source!r}.")
    return source
