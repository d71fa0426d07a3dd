"""Defines Node, the Python half of a plugin, which holds its connections and makes its kernel."""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar, Protocol

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.graph.parameter import Choice, Control, Trigger, with_names
from treadle.engine.graph.signal import Channel, Producer, Signal
from treadle.engine.graph.vectors import Vector
from treadle.engine.native import Memory, ffi

_creation_order = itertools.count()


@dataclass(frozen=True)
class Kernel:
    """A Kernel is the C half of a node, which the audio thread runs.

    It points to a `treadle_plugin`, its configuration and its initial asset (data that can be
    replaced while the node plays).
    """

    plugin: Any
    config: Any = ffi.NULL
    asset: Any = ffi.NULL
    # Frames by which its output is late.
    latency_frames: int = 0
    # Called often, off the audio thread, while the graph is loaded.
    upkeep: Callable[[], None] | None = None
    # Called once, when the audio thread has retired the graph or the build has failed.
    close: Callable[[], None] | None = None


@dataclass(frozen=True, kw_only=True)
class Context:
    """Holds what a node is given to build its C kernel, such as the sample rate, an allocator, its
    name and a random seed.
    """

    rate_hz: float
    memory: Memory
    name: str
    # The same as its kernel's, for randomness that is made in Python.
    seed: int
    # Offline there is no deadline, so a kernel may wait for a helper.
    live: bool
    period_frames: int
    # Offline only: the user asked for slow checks.
    checked: bool
    # Logs a message for the user, once for each graph.
    log: Callable[[str], None]


class LiveHost(Protocol):
    """A LiveHost is the interface through which a node reads and sets its parameters, and replaces
    its asset, in the engine that plays it.

    A swap on another thread may have removed the node. The answer is then None or False.
    """

    def value_of(self, node: "Node", name: str) -> float | None: ...
    def set_numbers(self, node: "Node", numbers: Mapping[str, float]) -> bool: ...
    def replace_asset(self, node: "Node", asset: Any, memory: Memory) -> None: ...


class SealedAfterInit(type):
    """This metaclass marks a node as sealed once its constructor has returned.

    The node can then tell an assignment to a misspelt parameter from an attribute that its class
    creates.
    """

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        node = super().__call__(*arguments, **keywords)
        node._sealed = True
        return node


class Node(Producer, metaclass=SealedAfterInit):
    """A Node is an instance of a plugin in a patch.

    It holds no audio state, so a patch can be played many times. `values` holds its parameters
    while it is not playing. While it plays, the engine owns them, and gives them back at the end.
    """

    controls: Mapping[str, Control] = MappingProxyType({})
    vectors: Mapping[str, Vector] = MappingProxyType({})
    emits_events: ClassVar[bool] = False
    # Whether it hears the events of the nodes that feed it audio, besides its `event_inputs`.
    takes_events: ClassVar[bool] = False
    _sealed = False
    # It is set while a live engine loads or plays the node.
    # A new attribute must be private: see reserved_names.py.
    _live_host: LiveHost | None = None

    def __init_subclass__(cls) -> None:
        declared = {name: item for name, item in vars(cls).items() if isinstance(item, Control)}
        cls.controls = {**cls.controls, **declared}
        vectors = {name: item for name, item in vars(cls).items() if isinstance(item, Vector)}
        cls.vectors = {**cls.vectors, **vectors}

    def __init__(
        self,
        inputs: Sequence[Channel],
        *,
        channels: int,
        has_shaker_output: bool = False,
        event_inputs: Sequence["Node"] = (),
        name: str | None = None,
        parameters: Mapping[str, float | str | Signal] | None = None,
    ) -> None:
        super().__init__(channels)
        if name is not None and not (isinstance(name, str) and name.isidentifier()):
            raise TreadleError(f"{name!r} cannot name a node: use letters, digits and underscores.")
        self.name = name
        self.inputs = list(inputs)
        self.event_inputs = list(event_inputs)
        self.output_count = channels + has_shaker_output
        self._has_shaker_output = has_shaker_output
        self.values: dict[str, float | Signal] = {}
        self.creation_order = next(_creation_order)
        for key, value in (parameters or {}).items():
            if key not in self.controls:
                raise unknown_name("parameter", key, self.controls, type(self).__name__)
            setattr(self, key, value)

    @property
    def shaker_output(self) -> Signal | None:
        """Returns the node's own signal for the shaker, or None if it has none."""
        return Signal([Channel(self, len(self))]) if self._has_shaker_output else None

    def _current_value(self, name: str) -> float | Signal:
        """Returns a parameter's number, or the signal that it follows."""
        host = self._live_host
        if host and (number := host.value_of(self, name)) is not None:
            return number
        return self.values.get(name, self.controls[name].default)

    def _set_numbers(self, numbers: Mapping[str, float]) -> bool:
        """Sets parameters and fires triggers, on one sample if the node is playing.

        Returns False, and does nothing, if there is a trigger among them and it is not playing.
        """
        if (host := self._live_host) and host.set_numbers(self, numbers):
            return True
        if any(isinstance(self.controls[name], Trigger) for name in numbers):
            return False
        self.values.update(numbers)
        # A host that has begun to play the node just now may have read the values already.
        if host := self._live_host:
            host.set_numbers(self, numbers)
        return True

    def _follow_signal(self, name: str, signal: Signal) -> None:
        self.refuse_while_playing(f"connect a signal to {self.label}.{name}")
        self.values[name] = signal

    def _set_choices(self, **names: Iterable[str]) -> None:
        """Sets the options that the given Choice parameters offer, for this instance only.

        Call it before `Node.__init__`.
        """
        for key, offered in names.items():
            choice = self.controls[key]
            assert isinstance(choice, Choice)
            self.controls = {**self.controls, key: with_names(choice, offered)}

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Builds what the audio thread will run, with all C data in `memory`."""
        raise NotImplementedError

    def kernel_in(self, context: Context) -> Kernel:
        """Builds the C kernel that the audio thread will run, by default by calling `kernel`.

        Override it in place of `kernel` if the node needs more of the Context, such as its seed.
        """
        return self.kernel(context.rate_hz, context.memory)

    def duration_s(self) -> float | None:
        """Returns how long the node sounds by itself, if it is a source with an end."""
        return None

    def tail_s(self) -> float:
        """Returns how long the node goes on sounding after its input has ended."""
        return 0.0

    @classmethod
    def plugin_name(cls) -> str:
        """Returns the class's name in snake case, which names a node that is given no name."""
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()

    @property
    def label(self) -> str:
        return self.name or self.plugin_name()

    def upstream(self) -> list["Node"]:
        """Returns the nodes that feed this one with audio, parameters or events."""
        signals = [value for value in self.values.copy().values() if isinstance(value, Signal)]
        channels = [*self.inputs, *(signal.channels[0] for signal in signals)]
        return list(dict.fromkeys([*map(node_of, channels), *self.event_inputs]))

    def refuse_while_playing(self, action: str) -> None:
        """Raises an error that names `action` if a live engine is playing the node."""
        if self._live_host:
            raise TreadleError(
                f"cannot {action} while it plays: build a new patch and pass it to Engine.swap."
            )

    def __setattr__(self, name: str, value: object) -> None:
        if self._sealed and name not in self.__dict__ and not hasattr(type(self), name):
            raise unknown_name("parameter", name, self.controls, self.label)
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        shown = [f"name={self.name!r}"] if self.name else []
        for key in {**self.values, **self.controls}:
            value = self._current_value(key)
            if isinstance(value, Signal):
                shown.append(f"{key}=<signal>")
            elif key in self.values or value != self.controls[key].default:
                shown.append(f"{key}={getattr(self, key)!r}")
        return f"{type(self).__name__}({', '.join(shown)})"


def node_of(channel: Channel) -> Node:
    """Returns the node that a channel comes from."""
    assert isinstance(channel.node, Node)
    return channel.node
