"""Turns a user's plain class into a Node class whose constructor is like the built-ins'."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from treadle.engine.errors import TreadleError, checked_integer, checked_number, unknown_name
from treadle.engine.keys import as_notes
from treadle.engine.node import Node
from treadle.engine.parameter import Control
from treadle.engine.signal import as_signal

MOST_CHANNELS = 1024
# What `self` has in `setup` and `process` without being declared.
PROVIDED = ("rate_hz", "channels", "input_channels", "seed", "random")
TIMING = ("tail_s", "latency_frames")
Argument = inspect.Parameter


@dataclass(frozen=True)
class Ports:
    """Channel counts. None means any number of inputs, or as many outputs as inputs."""

    inputs: int | None
    outputs: int | None
    notes: bool

    def __post_init__(self) -> None:
        for name, least in (("inputs", 0), ("outputs", 1)):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked_integer(name, count, least, MOST_CHANNELS))

    def arguments(self) -> list[Argument]:
        wanted = {"source": self.inputs != 0, "notes": self.notes}
        return [Argument(name, Argument.POSITIONAL_OR_KEYWORD) for name in wanted if wanted[name]]

    def keywords(self) -> list[Argument]:
        free_width = self.inputs == 0 and self.outputs is None
        defaults = {**({"channels": 1} if free_width else {}), "name": None}
        return [Argument(key, Argument.KEYWORD_ONLY, default=defaults[key]) for key in defaults]


class UserNode(Node):
    declared: ClassVar[type]
    ports: ClassVar[Ports]
    signature: ClassVar[inspect.Signature]

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        title, ports = type(self).__name__, self.ports
        known = [*self.controls, *list(self.signature.parameters)[:-1]]
        for key in keywords:
            if key not in known:
                raise unknown_name("parameter", key, known, title)
        try:
            bound = self.signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise TreadleError(f"{title}{self.signature}: {error}.") from None
        bound.apply_defaults()
        given = bound.arguments
        inputs = as_signal(given.pop("source"), title).channels if ports.inputs != 0 else ()
        if ports.inputs not in (None, len(inputs)):
            raise TreadleError(
                f"{title} takes {ports.inputs} input channel(s), not {len(inputs)}: "
                "index or mix the signal."
            )
        channels = ports.outputs or len(inputs) or given.pop("channels")
        super().__init__(
            inputs,
            channels=checked_integer("channels", channels, 1, MOST_CHANNELS),
            event_inputs=[as_notes(given.pop("notes"), title)] if ports.notes else [],
            name=given.pop("name"),
            parameters=given.pop("parameters"),
        )
        self._setup_arguments = given


def members_of(declared: type) -> dict[str, Any]:
    """With the inherited ones, in the order of their declaration."""
    return {
        name: member
        for base in reversed(declared.__mro__[:-1])
        for name, member in vars(base).items()
        if not name.startswith("__")
    }


def timing_of(title: str, members: Mapping[str, object]) -> tuple[float, int]:
    """The tail in seconds and the latency in frames."""
    return (
        checked_number(f"{title}.tail_s", members.get("tail_s", 0), 0, 1e6),
        checked_integer(f"{title}.latency_frames", members.get("latency_frames", 0), 0, 2**30),
    )


def _checked_controls(declared: type, arguments: list[Argument]) -> dict[str, Control]:
    controls = {key: c for key, c in members_of(declared).items() if isinstance(c, Control)}
    plain_node = Node([], channels=0)
    taken = {*dir(UserNode), *vars(plain_node), *UserNode.__annotations__, *PROVIDED, *TIMING}
    for name, control in controls.items():
        full_name = f"{declared.__name__}.{name}"
        if name in taken or name in (argument.name for argument in arguments):
            raise TreadleError(f"{full_name}: the name {name!r} is taken, so choose another.")
        if name != name.lower():
            raise TreadleError(f"{full_name}: name it in lower case, as {name.lower()!r}.")
        if control.name != name:
            raise TreadleError(f"{full_name} is also {control.name!r}: declare each by itself.")
        low, high = control.minimum, control.maximum
        checked_number(f"the default of {full_name}", control.default, low, high)
        checked_number(f"smoothing_s of {full_name}", control.smoothing_s, 0, 60)
    return controls


def _signature(declared: type, ports: Ports) -> inspect.Signature:
    setup = getattr(declared, "setup", lambda self: None)
    own = list(inspect.signature(setup).parameters.values())[1:]
    if any(item.kind not in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY) for item in own):
        raise TreadleError(f"{declared.__name__}.setup must name each argument, with no * or /.")
    for item in own:
        if item.name in ("source", "notes", "name", "parameters", *PROVIDED):
            raise TreadleError(
                f"{declared.__name__}.setup cannot take {item.name!r}. Its arguments are the "
                "constructor's own; the rate and channels are self.rate_hz and self.channels."
            )
    bare = [item.replace(annotation=item.empty) for item in own]
    rest = Argument("parameters", Argument.VAR_KEYWORD)
    return inspect.Signature([*ports.arguments(), *bare, *ports.keywords(), rest])


Base = TypeVar("Base", bound=UserNode)


def node_class(declared: type, base: type[Base], ports: Ports) -> type[Base]:
    if not isinstance(declared, type) or issubclass(declared, Node):
        raise TreadleError(f"a plugin is made from a plain class, not from {declared!r}.")
    if "__init__" in vars(declared):
        raise TreadleError(f"{declared.__name__} has an __init__: name it setup.")
    signature = _signature(declared, ports)
    controls = _checked_controls(declared, list(signature.parameters.values()))
    timing_of(declared.__name__, members_of(declared))
    about = {key: getattr(declared, key) for key in ("__module__", "__qualname__")}
    about["__doc__"] = declared.__doc__ or "It has no description."
    members = {"declared": declared, "ports": ports, "signature": signature}
    return type(declared.__name__, (base,), {**about, **controls, **members})
