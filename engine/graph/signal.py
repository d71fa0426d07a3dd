"""What flows between nodes."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, NoReturn

from treadle.engine.errors import TreadleError

if TYPE_CHECKING:
    from treadle.engine.graph.node import Node


class Channel(NamedTuple):
    node: "Node"
    output: int


class Signal:
    """One or more channels of audio. Every node is one; index or slice it for its channels."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = tuple(channels)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self._channels

    def __len__(self) -> int:
        return len(self._channels)

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator["Signal"]:
        return (Signal([channel]) for channel in self._channels)

    def __getitem__(self, index: int | slice) -> "Signal":
        if isinstance(index, slice):
            return Signal(self._channels[index])
        if not -len(self) <= index < len(self):
            labels = ", ".join(dict.fromkeys(node.label for node, _ in self._channels))
            raise TreadleError(f"{labels} has no channel {index}: it has {len(self)}, from 0.")
        return Signal([self._channels[index]])

    def _refuse_arithmetic(self, other: object = None) -> NoReturn:
        raise TreadleError(
            "signals have no arithmetic: add them with Mix(a, b), and scale one with "
            "Gain(a, gain_db=-6). A parameter such as gain_db can follow a signal, such as an Lfo."
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __neg__ = _refuse_arithmetic
    __mul__ = __rmul__ = __truediv__ = _refuse_arithmetic
    # Or a NumPy number would take a signal for an endlessly nested list.
    __array_ufunc__ = None

    def __repr__(self) -> str:
        return " ".join(f"{node!r}[{output}]" for node, output in self._channels)


# A list of signals stands for their channels side by side.
Source = Signal | Sequence[Signal]


def as_signal(source: object, receiver: str) -> Signal:
    channels: list[Channel] = []
    for part in source if isinstance(source, list | tuple) else [source]:
        if not isinstance(part, Signal):
            raise TreadleError(f"{receiver} takes a signal, such as a node; it got {part!r}.")
        channels += part.channels
    if not channels:
        raise TreadleError(f"{receiver} got a signal with no channels.")
    return Signal(channels)
