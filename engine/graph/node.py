"""The Python half of a plugin: what it is connected to, and how to make its kernel."""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar, Protocol

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.graph.parameter import Choice, Control, with_names
from treadle.engine.graph.signal import Channel, Signal
from treadle.engine.graph.vectors import Vector
from treadle.engine.native import Memory, ffi

_creation_order = itertools.count()


@dataclass(frozen=True)
class Kernel:
    """C pointers: a `treadle_plugin`, its config, and the asset that it starts with."""

    plugin: Any
    config: Any = ffi.NULL
    asset: Any = ffi.NULL
    # Frames by which its output is late.
    latency_frames: int = 0
    # Called often, off the audio thread, while the graph is loaded.
    upkeep: Callable[[], None] | None = None
    # Called once, when the audio thread has let go of the graph or the build has failed.
    close: Callable[[], None] | None = None


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a plugin may need to know beyond the rate."""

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
    # Tells the user something, once.
    log: Callable[[str], None]


class Player(Protocol):
    """The engine in which a node is sounding."""

    def set_control(self, node: "Node", control: Control | Vector, value: object) -> None: ...
    def replace_asset(self, node: "Node", asset: Any, memory: Memory) -> None: ...


class SealedAfterInit(type):
    """Lets a node tell a misspelt parameter from an attribute that its class creates."""

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        node = super().__call__(*arguments, **keywords)
        node._sealed = True
        return node


class Node(Signal, metaclass=SealedAfterInit):
    """An instance of a plugin. It holds no audio state, so a patch can be played many times."""

    controls: Mapping[str, Control] = MappingProxyType({})
    vectors: Mapping[str, Vector] = MappingProxyType({})
    emits_events: ClassVar[bool] = False
    # Whether it hears the events of the nodes that feed it audio, besides its `event_inputs`.
    takes_events: ClassVar[bool] = False
    _sealed = False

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
        super().__init__([Channel(self, output) for output in range(channels)])
        if name is not None and not (isinstance(name, str) and name.isidentifier()):
            raise TreadleError(f"{name!r} cannot name a node: use letters, digits and underscores.")
        self.name = name
        self.inputs = list(inputs)
        self.event_inputs = list(event_inputs)
        self.output_count = channels + has_shaker_output
        self.shaker_output = Signal([Channel(self, channels)]) if has_shaker_output else None
        self.values: dict[str, float | Signal] = {}
        self.player: Player | None = None
        self.creation_order = next(_creation_order)
        for key, value in (parameters or {}).items():
            if key not in self.controls:
                raise unknown_name("parameter", key, self.controls, type(self).__name__)
            setattr(self, key, value)

    def _set_choices(self, **names: Iterable[str]) -> None:
        """Gives this one node's choices their names. Call it before `Node.__init__`."""
        for key, offered in names.items():
            choice = self.controls[key]
            assert isinstance(choice, Choice)
            self.controls = {**self.controls, key: with_names(choice, offered)}

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Builds what the audio thread will run, with all C data in `memory`."""
        raise NotImplementedError

    def kernel_in(self, context: Context) -> Kernel:
        """Override this in place of `kernel` to see the whole context."""
        return self.kernel(context.rate_hz, context.memory)

    def duration_s(self) -> float | None:
        """How long it sounds by itself, if it is a source with an end."""
        return None

    def tail_s(self) -> float:
        """How long it goes on after its input has ended."""
        return 0.0

    @classmethod
    def plugin_name(cls) -> str:
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()

    @property
    def label(self) -> str:
        return self.name or self.plugin_name()

    def upstream(self) -> list["Node"]:
        signals = [value for value in self.values.values() if isinstance(value, Signal)]
        channels = [*self.inputs, *(signal.channels[0] for signal in signals)]
        return list(dict.fromkeys([*(channel.node for channel in channels), *self.event_inputs]))

    def refuse_while_playing(self, action: str) -> None:
        if self.player:
            raise TreadleError(
                f"cannot {action} while it plays: build a new patch and pass it to Engine.swap."
            )

    def __setattr__(self, name: str, value: object) -> None:
        if self._sealed and name not in self.__dict__ and not hasattr(type(self), name):
            raise unknown_name("parameter", name, self.controls, self.label)
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        shown = [f"name={self.name!r}"] if self.name else []
        shown += [
            f"{key}=<signal>" if isinstance(value, Signal) else f"{key}={getattr(self, key)!r}"
            for key, value in self.values.items()
        ]
        return f"{type(self).__name__}({', '.join(shown)})"
