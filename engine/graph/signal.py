"""Defines signals, the channels of audio that flow between nodes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

from treadle.engine.errors import TreadleError


class Channel(NamedTuple):
    """A Channel is one output of one node."""

    node: "Producer"
    output: int


class Signal:
    """A Signal is one or more channels of audio. Index or slice it for its channels.

    Every node is a signal.
    """

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = tuple(channels)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self._channels

    def __len__(self) -> int:
        return len(self.channels)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator["Signal"]:
        return (Signal([channel]) for channel in self.channels)

    def __getitem__(self, index: int | slice) -> "Signal":
        if isinstance(index, slice):
            return Signal(self.channels[index])
        if not -len(self) <= index < len(self):
            labels = ", ".join(dict.fromkeys(node.label for node, _ in self.channels))
            raise TreadleError(f"{labels} has no channel {index}: it has {len(self)}, from 0.")
        return Signal([self.channels[index]])

    def _refuse_arithmetic(self, other: object = None) -> NoReturn:
        raise TreadleError(
            "signals have no arithmetic: add them with Mix(a, b), and scale one with "
            "Gain(a, gain_db=-6). A parameter such as gain_db can follow a signal, such as an Lfo."
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __neg__ = _refuse_arithmetic
    __mul__ = __rmul__ = __truediv__ = _refuse_arithmetic
    # Without this, a NumPy number would take a signal for an endlessly nested list.
    __array_ufunc__ = None

    def __repr__(self) -> str:
        return " ".join(f"{node!r}[{output}]" for node, output in self.channels)


class Producer(Signal):
    """A Producer is a signal whose channels are its own outputs. It is the base of Node.

    Its channels are made on demand, because a node that held them would refer to itself, and
    would be freed only by a full garbage collection.
    """

    def __init__(self, channel_count: int) -> None:
        self._channel_count = channel_count

    @property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(Channel(self, output) for output in range(self._channel_count))

    @property
    def label(self) -> str:
        """Returns the name by which messages refer to it."""
        raise NotImplementedError

    def __len__(self) -> int:
        return self._channel_count


# A list of signals stands for their channels side by side.
Source = Signal | Sequence[Signal]


def as_signal(source: object, receiver: str) -> Signal:
    """Joins a signal or a list of signals into one, or raises an error that names `receiver`."""
    channels: list[Channel] = []
    for part in source if isinstance(source, list | tuple) else [source]:
        if not isinstance(part, Signal):
            raise TreadleError(f"{receiver} takes a signal, such as a node; it got {part!r}.")
        channels += part.channels
    if not channels:
        raise TreadleError(f"{receiver} got a signal with no channels.")
    return Signal(channels)
