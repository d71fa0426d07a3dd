"""Defines the `plugin` decorator, which makes a real-time plugin of a Python class.

Numba is imported only when such a plugin is first played.
"""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, overload

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Context, Kernel
from treadle.engine.graph.parameter import Choice, Control, Parameter, Trigger
from treadle.engine.native import ffi, lib
from treadle.engine.user_plugins.declaration import (
    PROVIDED,
    Ports,
    UserNode,
    members_of,
    node_class,
    timing_of,
)
from treadle.engine.user_plugins.numba.advice import VERSION_ADVICE
from treadle.engine.user_plugins.numba.source_location import last_location_in
from treadle.engine.user_plugins.numba.state import Layout, is_state, pack

if TYPE_CHECKING:
    from treadle.engine.user_plugins.numba.compiler import Compiled

# The rate that `setup` is given if the tail is asked for before the node has a rate.
NOMINAL_RATE_HZ = 48_000


def _absent_from_setup(full_name: str) -> property:
    """Returns a property that raises when `setup` uses a name that only `process` has."""

    def refuse(*_: object) -> None:
        raise TreadleError(
            f"{full_name} exists only in process. Give setup an argument of its own instead."
        )

    return property(refuse, refuse)


class PythonNode(UserNode):
    """A PythonNode plays a user's class, whose `process` method Numba compiles."""

    _compiled: ClassVar[dict[tuple[Layout, bool], "Compiled"]]
    _tail_s: float | None = None

    def _set_up(self, rate_hz: float) -> dict[str, Any]:
        """Runs `setup`, and returns the state: what it assigns, and the class's own values."""
        title = type(self).__name__
        state = {
            name: value.copy() if hasattr(value, "copy") else value
            for name, value in members_of(self._declared).items()
            if is_state(value)
        }
        known = {
            "rate_hz": property(lambda _: float(rate_hz)),
            "channels": property(lambda _: len(self)),
            "input_channels": property(lambda _: len(self.inputs)),
        }
        absent = {key: _absent_from_setup(f"{title}.{key}") for key in (*self.controls, *PROVIDED)}
        draft = type(title, (self._declared,), absent | known)()
        vars(draft).update(state)
        if hasattr(draft, "setup"):
            _run_setup(draft.setup, self._setup_arguments)
        return dict(vars(draft))

    def tail_s(self) -> float:
        """Returns how long the node sounds after its input ends, running `setup` if need be."""
        if self._tail_s is None:
            self._tail_s, _ = timing_of(type(self).__name__, self._set_up(NOMINAL_RATE_HZ))
        return self._tail_s

    def _names(self, kind: type[Control]) -> tuple[str, ...]:
        """Returns the names of the node's controls of one kind, in order of declaration."""
        return tuple(name for name, item in self.controls.items() if isinstance(item, kind))

    def _compile(self, layout: Layout, checked: bool) -> "Compiled":
        """Returns the compiled `process`, which all nodes of the class with this layout share."""
        try:
            from treadle.engine.user_plugins.numba.abi import compile_process
        except (ImportError, AttributeError) as error:
            raise TreadleError(
                f"Python plugins need Numba, which does not load ({error}). {VERSION_ADVICE}."
            ) from error
        if (layout, checked) not in self._compiled:
            process = members_of(self._declared)["process"]
            self._compiled[layout, checked] = compile_process(process, layout, checked)
        return self._compiled[layout, checked]

    def kernel_in(self, context: Context) -> Kernel:
        """Runs `setup`, compiles `process`, and returns the kernel that calls it."""
        title, memory = type(self).__name__, context.memory
        state = self._set_up(context.rate_hz)
        self._tail_s, latency_frames = timing_of(title, state)
        fields, image = pack(title, state)
        parameters, choices, triggers = map(self._names, (Parameter, Choice, Trigger))
        layout = Layout(fields, parameters, choices, triggers, self._ports.notes)
        compiled = memory.keep(self._compile(layout, context.checked))

        def rows(count: int) -> Any:
            return memory.zeros(count * lib.TREADLE_SLICE_FRAMES * ffi.sizeof("float"), "float *")

        call = memory.zeros(ffi.sizeof("treadle_numba_call"), "treadle_numba_call *")
        call.process = ffi.cast(ffi.typeof(call.process), compiled.address)
        call.starting_fields, call.field_bytes = memory.array(image, "void *"), len(image)
        call.inputs, call.outputs = rows(len(self.inputs)), rows(len(self))
        call.triggers, call.trigger_count = rows(len(layout.triggers)), len(layout.triggers)
        # Each event can start a note, and a panic can end those and all that were held.
        max_notes = lib.TREADLE_NUMBA_NOTE_INDICES + 2 * lib.TREADLE_NODE_EVENTS
        call.notes = memory.zeros(max_notes * ffi.sizeof("treadle_numba_note"))
        adapter = memory.new("treadle_plugin *", lib.treadle_numba_adapter)
        adapter.parameter_names = memory.new("char[]", ",".join(layout.parameters).encode())
        adapter.trigger_names = memory.new("char[]", ",".join(layout.triggers).encode())
        watch = _fault_watch(call, compiled, context)
        return Kernel(adapter, call, latency_frames=latency_frames, upkeep=watch)


def _run_setup(setup: Any, arguments: dict[str, Any]) -> None:
    """Calls the user's `setup`, and turns any exception into a TreadleError with its line."""
    try:
        setup(**arguments)
    except Exception as error:
        location = last_location_in(error, setup.__code__)
        cause = error if isinstance(error, TreadleError) else f"{type(error).__name__}: {error}"
        raise TreadleError(location.report(f"{setup.__qualname__}: {cause}")) from error


def _fault_watch(call: Any, compiled: "Compiled", context: Context) -> Callable[[], None]:
    """Returns a function that reports a fault in `process`: live it logs, and offline it raises."""

    def watch() -> None:
        if not call.fault:
            return
        stopped = f"node {context.name!r} stopped at {call.first_frame / context.rate_hz:.3f} s"
        message = compiled.report_fault(call.fault, call.raised, stopped)
        if not context.live:
            raise TreadleError(message)
        context.log(message)

    return watch


def _python_node_class(declared: type, ports: Ports) -> type[PythonNode]:
    """Checks a class that has the `plugin` decorator, and returns the Node class for it."""
    made = node_class(declared, PythonNode, ports)
    members = members_of(declared)
    process = members.get("process")
    if not inspect.isfunction(process) or len(inspect.signature(process).parameters) != 2:
        raise TreadleError(f"{declared.__name__} needs a method `def process(self, block):`.")
    for name, value in members.items():
        if name in PROVIDED and is_state(value):
            raise TreadleError(
                f"{declared.__name__}.{name} is set by Treadle, so choose another name. "
                "For a fixed number of channels, use @plugin(outputs=...)."
            )
    made._compiled = {}
    return made


@overload
def plugin(declared: type, /) -> type[Any]: ...
@overload
def plugin(
    *, inputs: int | None = None, outputs: int | None = None, notes: bool = False
) -> Callable[[type], type[Any]]: ...
def plugin(
    declared: type | None = None,
    /,
    *,
    inputs: int | None = None,
    outputs: int | None = None,
    notes: bool = False,
) -> Any:
    """Makes a real-time plugin of a class with a method `process(self, block)`.

    Its Parameter, Choice and Trigger attributes are its controls. Its numbers and arrays are its
    state, as is all that an optional `setup(self, ...)` assigns in plain Python. It takes `inputs`
    channels (by default any number) and gives `outputs` (by default as many as it took). With
    `notes` it also takes `keys`, a source of notes such as `patch.keys()`.
    """
    ports = Ports(inputs, outputs, notes)
    if declared is None:
        return lambda declared: _python_node_class(declared, ports)
    return _python_node_class(declared, ports)
