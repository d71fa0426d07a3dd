"""Defines the Numba types of the `self` and `block` that a plugin's `process` is given.

Both are one pointer, to the `treadle_numba_call` of native/kernels/numba_adapter.h. Importing this
module starts Numba, which takes a while.
"""

import functools
import hashlib
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_method,
    register_model,
)

from treadle.engine.errors import unknown_name
from treadle.engine.native import ffi
from treadle.engine.user_plugins.numba.advice import advice_on
from treadle.engine.user_plugins.numba.arrays import PluginArray
from treadle.engine.user_plugins.numba.compiler import CANNOT_REPLACE, Compiled, compile_real_time
from treadle.engine.user_plugins.numba.state import SLOT_ITEM_BYTES, Field, Layout


def record_of(c_type: str, formats: list[str]) -> Any:
    """Returns the Numba record type of a C struct, given the NumPy format of each field."""
    fields = ffi.typeof(c_type).fields
    names, offsets = [name for name, _ in fields], [field.offset for _, field in fields]
    layout: Any = {"names": names, "formats": formats, "offsets": offsets}
    return numba.from_dtype(np.dtype(layout | {"itemsize": ffi.sizeof(c_type)}, align=True))


NOTE = record_of("treadle_numba_note", ["i4", "i4", "i4", "f4"])
EVENT = record_of("treadle_event", ["i4", "u2", "u2", "(6,)f4"])
WHAT_SELF_HAS = (
    "State is a number or a NumPy array that the class or its setup assigns. "
    "A helper is a function outside the class."
)


class Reader:
    """A Reader emits the LLVM instructions that read from a `treadle_numba_call`."""

    def __init__(self, context: Any, builder: Any, call: Any) -> None:
        self.context, self.builder, self.call = context, builder, call

    def moved(self, pointer: Any, offset_bytes: Any) -> Any:
        """Returns a byte pointer advanced by an offset, which is an int or an LLVM value."""
        if isinstance(offset_bytes, int):
            offset_bytes = cgutils.intp_t(offset_bytes)
        return self.builder.gep(pointer, [offset_bytes])

    def typed(self, pointer: Any, kind: Any) -> Any:
        """Returns the pointer cast to point at a value of the Numba type `kind`."""
        return self.builder.bitcast(pointer, self.context.get_data_type(kind).as_pointer())

    def fixed(self, pointer: Any, kind: Any = types.int64) -> Any:
        """Loads a value that `process` cannot change.

        Telling LLVM so lets it move the load out of a loop, which can then be vectorised.
        """
        value = self.builder.load(self.typed(pointer, kind))
        value.set_metadata("invariant.load", self.builder.module.add_metadata([]))
        return value

    def address_of(self, name: str) -> Any:
        """Returns a pointer to the named member of the `treadle_numba_call`."""
        return self.moved(self.call, ffi.offsetof("treadle_numba_call", name))

    def header(self, name: str, kind: Any = types.int64) -> Any:
        """Loads the named member of the `treadle_numba_call`, which `process` cannot change."""
        return self.fixed(self.address_of(name), kind)

    def slot(self, field: Field, item: int = 0) -> Any:
        """Returns a pointer to one item of a field's slot in the packed state."""
        fields = self.header("fields", types.voidptr)
        return self.moved(fields, field.slot_offset + item * SLOT_ITEM_BYTES)

    def array(self, kind: Any, data: Any, shape: list[Any], has_channels: bool = False) -> Any:
        """Emits the code that wraps the pointer `data` as a C-contiguous Numba array.

        With `has_channels`, the array is marked so that its first index is bounds-checked.
        """
        item_bytes = self.context.get_abi_sizeof(self.context.get_data_type(kind.dtype))
        strides = [cgutils.intp_t(item_bytes)]
        for length in reversed(shape[1:]):
            strides.insert(0, self.builder.mul(strides[0], length))
        array = self.context.make_array(kind)(self.context, self.builder)
        data = self.builder.bitcast(data, array.data.type)
        self.context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
        )
        if has_channels:
            array.parent = self.builder.inttoptr(cgutils.intp_t(1), array.parent.type)
        return array._getvalue()


class Member(NamedTuple):
    """A Member is an attribute of `self` or `block`: its Numba type, and how to reach it.

    One that can be assigned to has `address`, and any other has `read`.
    """

    kind: Any
    read: Callable[[Reader], Any] | None = None
    address: Callable[[Reader], Any] | None = None


def _number(name: str, kind: Any = types.int64) -> Member:
    """Returns the Member for a read-only number in the `treadle_numba_call`."""
    return Member(kind, lambda reader: reader.header(name, kind))


def _buffer(name: str, item: Any, *lengths: str, readonly: bool = False) -> Member:
    """Returns the Member for an array whose pointer and lengths are in the `treadle_numba_call`."""
    kind = (types.Array if readonly else PluginArray)(item, len(lengths), "C", readonly=readonly)

    def read(reader: Reader) -> Any:
        shape = [reader.header(length) for length in lengths]
        return reader.array(kind, reader.header(name, types.voidptr), shape, len(shape) == 2)

    return Member(kind, read)


def _state(field: Field) -> Member:
    """Returns the Member for a number or an array in the plugin's state."""
    item = numba.from_dtype(field.dtype)
    if not field.dimensions:
        return Member(item, address=lambda reader: reader.slot(field))
    kind = PluginArray(item, field.dimensions, "C")

    def read(reader: Reader) -> Any:
        start, *shape = (reader.fixed(reader.slot(field, i)) for i in range(1 + field.dimensions))
        return reader.array(
            kind, reader.moved(reader.header("fields", types.voidptr), start), shape
        )

    return Member(kind, read)


PER_FRAME = types.Array(types.float32, 1, "C", readonly=True)


def _parameter(index: int, is_choice: bool) -> Member:
    """Returns the Member for a parameter: a value for each frame, or one index for a Choice."""

    def read(reader: Reader) -> Any:
        table = reader.header("parameters", types.voidptr)
        entry = reader.moved(table, index * ffi.sizeof("treadle_parameter"))
        values = reader.fixed(entry, types.voidptr)
        if is_choice:  # A Choice takes no signal or ramp, and blocks are cut where it is set.
            return reader.builder.fptosi(reader.fixed(values, types.float32), cgutils.intp_t)
        return reader.array(PER_FRAME, values, [reader.header("frames")])

    return Member(types.intp if is_choice else PER_FRAME, read)


def _trigger(index: int) -> Member:
    """Returns the Member for a trigger: its strength at each frame."""

    def read(reader: Reader) -> Any:
        frames = reader.header("frames")
        start = reader.builder.mul(frames, frames.type(index * ffi.sizeof("float")))
        row = reader.moved(reader.header("triggers", types.voidptr), start)
        return reader.array(PER_FRAME, row, [frames])

    return Member(PER_FRAME, read)


class View(types.Type):  # type: ignore[misc]
    """A View is the Numba type of the `self` or `block` argument of a plugin's `process`.

    `role` says which. Numba tells types apart by name, so `identity` must hold all that the members
    depend on.
    """

    def __init__(self, role: str, members: dict[str, Member], identity: object) -> None:
        self.role, self.members = role, members
        digest = hashlib.blake2b(repr(identity).encode(), digest_size=6).hexdigest()
        super().__init__(f"{role}_{digest}")

    def objection_to_assigning(self, name: str, value: Any) -> str | None:
        """Returns why a member cannot hold a value of this Numba type, or None if it can."""
        member, full_name = self.members[name], f"{self.role}.{name}"
        if isinstance(member.kind, types.Integer | types.Boolean) and isinstance(
            value, types.Float
        ):
            return (
                f"would cut the fraction off {full_name}, which started as a whole number. "
                "Start it as 0.0, or assign int(...)"
            )
        return None


register_model(View)(models.OpaqueModel)


@infer_getattr
class _ViewAttributes(AttributeTemplate):  # type: ignore[misc]
    """Tells Numba the type of each attribute of a View."""

    key = View

    def generic_resolve(self, view: View, name: str) -> Any:
        """Returns an attribute's type, or None for a method. Raises if there is no such name."""
        if name in view.members:
            return view.members[name].kind
        if (view.role, name) == ("self", "random"):
            return None
        if (view.role, name) == ("block", "notes"):
            raise TypingError("block.notes is only for a class made by @plugin(notes=True).")
        known = (key for key in view.members if not key.startswith("_"))
        problem = str(unknown_name("attribute", name, known, view.role))
        raise TypingError(f"{problem} {WHAT_SELF_HAS}" if view.role == "self" else problem)


def _get(context: Any, builder: Any, view: View, call: Any, name: str) -> Any:
    """Emits the code that reads an attribute of a View."""
    member, reader = view.members[name], Reader(context, builder, call)
    if member.read:
        return member.read(reader)
    assert member.address
    pointer = reader.typed(member.address(reader), member.kind)
    return context.unpack_value(builder, member.kind, pointer)


def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    """Emits the code that assigns to an attribute of a View. Raises if that is not allowed."""
    view = signature.args[0]
    member, reader = view.members[name], Reader(context, builder, arguments[0])
    if not member.address:
        full_name = f"{view.role}.{name}"
        hint = f": write into it, as in {full_name}[:] = value" if member.kind.mutable else ""
        raise TypingError(f"{CANNOT_REPLACE} {full_name}{hint}")
    value = context.cast(builder, arguments[1], signature.args[1], member.kind)
    context.pack_value(
        builder, member.kind, value, reader.typed(member.address(reader), member.kind)
    )


def _random(self: Any) -> Any:
    """Returns the implementation of `self.random()`: SplitMix64, as in native/dsp/random.h."""

    def draw(self: Any) -> float:
        self._random_counter += np.uint64(0x9E3779B97F4A7C15)
        bits = self._random_counter
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53

    return draw


lower_getattr_generic(View)(_get)
lower_setattr_generic(View)(_set)
overload_method(View, "random", strict=False)(_random)


def _block_view(takes_notes: bool) -> View:
    """Returns the Numba type of `block`."""
    members = {
        "frames": _number("frames"),
        "first_frame": _number("first_frame"),
        "inputs": _buffer("inputs", types.float32, "input_channels", "frames"),
        "outputs": _buffer("outputs", types.float32, "channels", "frames"),
        "events": _buffer("events", EVENT, "event_count", readonly=True),
    }
    if takes_notes:
        members["notes"] = _buffer("notes", NOTE, "note_count", readonly=True)
    return View("block", members, takes_notes)


def _self_view(layout: Layout) -> View:
    """Returns the Numba type of `self`, for a plugin with this state and these controls."""
    members = {
        **{field.name: _state(field) for field in layout.fields},
        **{name: _parameter(i, name in layout.choices) for i, name in enumerate(layout.parameters)},
        **{name: _trigger(index) for index, name in enumerate(layout.triggers)},
        "rate_hz": _number("rate_hz", types.float64),
        "channels": _number("channels"),
        "input_channels": _number("input_channels"),
        "seed": _number("seed", types.uint64),
        "_random_counter": Member(
            types.uint64, address=lambda reader: reader.address_of("random_counter")
        ),
    }
    return View("self", members, layout)


def compile_process(process: FunctionType, layout: Layout, checked: bool = False) -> Compiled:
    """Compiles `process(self, block)` for the audio thread, or raises a Refusal.

    With `checked`, any bad index ends it with a fault.
    """
    arguments = _self_view(layout), _block_view(layout.takes_notes)
    return compile_real_time(process, arguments, checked, functools.partial(advice_on, layout))
