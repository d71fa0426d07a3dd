"""Sources of notes."""

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Choice, Parameter
from treadle.engine.native import Memory, lib


class Notes(Node):
    """A node that has no audio, and sends note events to the instruments that take it."""

    emits_events = True


class Keys(Notes):
    """The MIDI input of a patch: keyboards, a MIDI file, or messages sent by name."""

    bend_range_semitones = Parameter(
        2, 0, 96, "Until the keyboard sends its own.", smoothing_s=0, takes_signal=False
    )
    mpe = Choice("off", ["off", "on"], "For an MPE controller that does not announce itself.")

    def __init__(self) -> None:
        super().__init__([], channels=0, name="keys")

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return Kernel(lib.treadle_keys)


def as_notes(source: object, receiver: str) -> Notes:
    if not isinstance(source, Notes):
        raise TreadleError(f"{receiver} takes notes, such as patch.keys(); it got {source!r}.")
    return source
