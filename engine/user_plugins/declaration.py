"""Turns a user's plain class into a Node class whose constructor is like the built-ins'."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from treadle.engine.errors import TreadleError, checked_integer, checked_number, unknown_name
from treadle.engine.graph.midi_input import Notes, as_notes
from treadle.engine.graph.node import Node
from treadle.engine.graph.parameter import Choice, Control
from treadle.engine.graph.signal import as_signal
from treadle.engine.user_plugins.reserved_names import NODE_NAMES

MAX_CHANNELS = 1024
MAX_TAIL_S, MAX_SMOOTHING_S, MAX_LATENCY_FRAMES = 1e6, 60, 2**30
# The limit on either end of a parameter's range, which must fit in single precision.
MAX_BOUND = 1e30
# The attributes that Treadle gives `self`, which a class cannot declare.
PROVIDED = ("rate_hz", "channels", "input_channels", "seed", "random")
TIMING = ("tail_s", "latency_frames")
Argument = inspect.Parameter


@dataclass(frozen=True)
class Ports:
    """Holds how many channels a plugin takes and gives, and whether it takes notes.

    None means any number of inputs, or as many outputs as inputs.
    """

    inputs: int | None
    outputs: int | None
    notes: bool

    def __post_init__(self) -> None:
        for name, minimum in (("inputs", 0), ("outputs", 1)):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, checked_integer(name, count, minimum, MAX_CHANNELS))

    def arguments(self) -> list[Argument]:
        """Returns the constructor's leading arguments: `source` and `keys`, if it takes them."""
        wanted = {"source": self.inputs != 0, "keys": self.notes}
        return [Argument(name, Argument.POSITIONAL_OR_KEYWORD) for name in wanted if wanted[name]]

    def keywords(self) -> list[Argument]:
        """Returns the keyword-only arguments of the plugin's constructor: `name`, and also
        `channels` for a plugin with no inputs and no fixed number of outputs.
        """
        free_width = self.inputs == 0 and self.outputs is None
        defaults = {**({"channels": 1} if free_width else {}), "name": None}
        return [Argument(key, Argument.KEYWORD_ONLY, default=defaults[key]) for key in defaults]


class UserNode(Node):
    """A UserNode is a node made from a user's class. It is the base for Python and C plugins."""

    _declared: ClassVar[type]
    _ports: ClassVar[Ports]
    __signature__: ClassVar[inspect.Signature]

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        title, ports = type(self).__name__, self._ports
        given = self._bound(arguments, keywords)
        inputs = as_signal(given.pop("source"), title).channels if ports.inputs != 0 else ()
        if ports.inputs not in (None, len(inputs)):
            raise TreadleError(
                f"{title} takes {ports.inputs} input channel(s), not {len(inputs)}: "
                "index or mix the signal."
            )
        channels = ports.outputs or len(inputs) or given.pop("channels")
        super().__init__(
            inputs,
            channels=checked_integer("channels", channels, 1, MAX_CHANNELS),
            event_inputs=[as_notes(given.pop("keys"), title)] if ports.notes else [],
            name=given.pop("name"),
            parameters=given.pop("parameters"),
        )
        self._setup_arguments = given

    def _bound(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
        """Checks the constructor's arguments, and returns them all by name, with the defaults."""
        title, signature = type(self).__name__, self.__signature__
        is_an_instrument = self._ports.inputs == 0 and self._ports.notes
        if arguments and isinstance(arguments[0], Notes) and not is_an_instrument:
            raise TreadleError(
                f"{title}{signature} cannot take notes first. "
                "Declare an instrument with inputs=0 and notes=True."
            )
        known = [*self.controls, *(name for name in signature.parameters if name != "parameters")]
        for key in keywords:
            if key not in known:
                raise unknown_name("parameter", key, known, title)
        try:
            bound = signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise TreadleError(f"{title}{signature}: {error}.") from None
        bound.apply_defaults()
        return bound.arguments


def members_of(declared: type) -> dict[str, Any]:
    """Returns a class's attributes by name, inherited ones too, in order of declaration."""
    return {
        name: member
        for base in reversed(declared.__mro__[:-1])
        for name, member in vars(base).items()
        if not name.startswith("__")
    }


def timing_of(title: str, members: Mapping[str, object]) -> tuple[float, int]:
    """Checks and returns a plugin's `tail_s` and `latency_frames`, which default to 0."""
    return (
        checked_number(f"{title}.tail_s", members.get("tail_s", 0), 0, MAX_TAIL_S),
        checked_integer(
            f"{title}.latency_frames", members.get("latency_frames", 0), 0, MAX_LATENCY_FRAMES
        ),
    )


def _check_control(full_name: str, control: Control) -> None:
    """Raises if a control's description, choices, range, default or smoothing is not valid."""
    if not isinstance(control.description, str):
        raise TreadleError(f"{full_name} needs text as its description, not {control.description}.")
    if isinstance(control, Choice):
        names = control.names
        if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
            raise TreadleError(f"{full_name} needs names that are text and differ, not {names}.")
    low, high = (
        checked_number(f"the range of {full_name}", bound, -MAX_BOUND, MAX_BOUND)
        for bound in (control.minimum, control.maximum)
    )
    if not low <= control.default <= high:
        raise TreadleError(
            f"{full_name} has the default {control.default:g} and the range {low:g} to {high:g}. "
            "Write Parameter(default, minimum, maximum, description)."
        )
    checked_number(f"smoothing_s of {full_name}", control.smoothing_s, 0, MAX_SMOOTHING_S)


def _checked_controls(declared: type, argument_names: Iterable[str]) -> dict[str, Control]:
    """Returns the controls that a class declares, by name. Raises if any is not valid."""
    taken = {*NODE_NAMES, *PROVIDED, *TIMING, *argument_names}
    controls = {}
    for name, member in members_of(declared).items():
        full_name = f"{declared.__name__}.{name}"
        if isinstance(member, tuple) and len(member) == 1 and isinstance(member[0], Control):
            raise TreadleError(f"{full_name} has a comma after it: remove that.")
        if not isinstance(member, Control):
            continue
        if name in taken or name.startswith("_"):
            raise TreadleError(f"{full_name}: the name {name!r} is taken, so choose another.")
        if name != name.lower():
            raise TreadleError(f"{full_name}: name it in lower case, as {name.lower()!r}.")
        if member.name != name:
            raise TreadleError(f"{full_name} is also {member.name!r}: declare each by itself.")
        _check_control(full_name, member)
        controls[name] = member
    return controls


def _signature(declared: type, ports: Ports) -> inspect.Signature:
    """Returns the signature of a plugin's constructor, which includes the arguments of `setup`."""
    setup = getattr(declared, "setup", lambda self: None)
    own = list(inspect.signature(setup).parameters.values())[1:]
    if any(item.kind not in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY) for item in own):
        raise TreadleError(f"{declared.__name__}.setup must name each argument, with no * or /.")
    taken = {*(item.name for item in ports.arguments()), "name", "parameters", *PROVIDED}
    for item in own:
        if item.name in taken:
            raise TreadleError(
                f"{declared.__name__}.setup cannot take {item.name!r}. Its arguments are the "
                "constructor's own; the rate and channels are self.rate_hz and self.channels."
            )
    bare = [item.replace(annotation=item.empty) for item in own]
    rest = Argument("parameters", Argument.VAR_KEYWORD)
    return inspect.Signature([*ports.arguments(), *bare, *ports.keywords(), rest])


Base = TypeVar("Base", bound=UserNode)


def node_class(declared: type, base: type[Base], ports: Ports) -> type[Base]:
    """Checks a user's class, and returns a subclass of `base` with its name and its controls."""
    if not isinstance(declared, type):
        raise TreadleError(f"a plugin is made from a plain class, not from {declared!r}.")
    if issubclass(declared, Node):
        raise TreadleError(
            f"{declared.__name__} inherits from a plugin. To share code, put it in a class that "
            "has no decorator, and let both inherit from that."
        )
    if "__init__" in vars(declared):
        raise TreadleError(f"{declared.__name__} has an __init__: name it setup.")
    signature = _signature(declared, ports)
    controls = _checked_controls(declared, signature.parameters)
    timing_of(declared.__name__, members_of(declared))
    about = {key: getattr(declared, key) for key in ("__module__", "__qualname__")}
    about["__doc__"] = declared.__doc__ or "It has no description."
    members = {"_declared": declared, "_ports": ports, "__signature__": signature}
    return type(declared.__name__, (base,), {**about, **controls, **members})
