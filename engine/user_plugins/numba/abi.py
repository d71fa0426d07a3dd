"""`self` and `block` as Numba sees them. Importing this module starts Numba, which takes a while.

Both are one pointer, to the `treadle_numba_call` of native/kernels/numba_adapter.h.
"""

import functools
import hashlib
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import cgutils, imputils, types
from numba.core.errors import TypingError
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import models, overload_method, register_model

from treadle.engine.errors import unknown_name
from treadle.engine.native import ffi
from treadle.engine.user_plugins.numba.advice import advice_on
from treadle.engine.user_plugins.numba.compiler import Compiled, compile_real_time
from treadle.engine.user_plugins.numba.state import SLOT_ITEM_BYTES, Field, Layout


def record_of(c_type: str, formats: list[str]) -> Any:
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
    """Writes the LLVM instructions that reach into one call."""

    def __init__(self, context: Any, builder: Any, call: Any) -> None:
        self.context, self.builder, self.call = context, builder, call

    def moved(self, pointer: Any, offset_bytes: Any) -> Any:
        if isinstance(offset_bytes, int):
            offset_bytes = cgutils.intp_t(offset_bytes)
        return self.builder.gep(pointer, [offset_bytes])

    def typed(self, pointer: Any, kind: Any) -> Any:
        return self.builder.bitcast(pointer, self.context.get_data_type(kind).as_pointer())

    def fixed(self, pointer: Any, kind: Any = types.int64) -> Any:
        """What `process` cannot change. Saying so lets loads leave loops, which then vectorise."""
        value = self.builder.load(self.typed(pointer, kind))
        value.set_metadata("invariant.load", self.builder.module.add_metadata([]))
        return value

    def address_of(self, name: str) -> Any:
        return self.moved(self.call, ffi.offsetof("treadle_numba_call", name))

    def header(self, name: str, kind: Any = types.int64) -> Any:
        return self.fixed(self.address_of(name), kind)

    def slot(self, field: Field, item: int = 0) -> Any:
        fields = self.header("fields", types.voidptr)
        return self.moved(fields, field.slot_offset + item * SLOT_ITEM_BYTES)

    def array(self, kind: Any, data: Any, shape: list[Any]) -> Any:
        item_bytes = self.context.get_abi_sizeof(self.context.get_data_type(kind.dtype))
        strides = [cgutils.intp_t(item_bytes)]
        for length in reversed(shape[1:]):
            strides.insert(0, self.builder.mul(strides[0], length))
        array = self.context.make_array(kind)(self.context, self.builder)
        data = self.builder.bitcast(data, array.data.type)
        self.context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()


class Member(NamedTuple):
    """Has `read`, or `address` if it can be assigned to."""

    kind: Any
    read: Callable[[Reader], Any] | None = None
    address: Callable[[Reader], Any] | None = None


def _number(name: str, kind: Any = types.int64) -> Member:
    return Member(kind, lambda reader: reader.header(name, kind))


def _buffer(name: str, item: Any, *lengths: str, readonly: bool = False) -> Member:
    kind = types.Array(item, len(lengths), "C", readonly=readonly)

    def read(reader: Reader) -> Any:
        shape = [reader.header(length) for length in lengths]
        return reader.array(kind, reader.header(name, types.voidptr), shape)

    return Member(kind, read)


def _state(field: Field) -> Member:
    item = numba.from_dtype(field.dtype)
    if not field.dimensions:
        return Member(item, address=lambda reader: reader.slot(field))
    kind = types.Array(item, field.dimensions, "C")

    def read(reader: Reader) -> Any:
        start, *shape = (reader.fixed(reader.slot(field, i)) for i in range(1 + field.dimensions))
        return reader.array(
            kind, reader.moved(reader.header("fields", types.voidptr), start), shape
        )

    return Member(kind, read)


PER_FRAME = types.Array(types.float32, 1, "C", readonly=True)


def _parameter(index: int, is_choice: bool) -> Member:
    def read(reader: Reader) -> Any:
        table = reader.header("parameters", types.voidptr)
        entry = reader.moved(table, index * ffi.sizeof("treadle_parameter"))
        values = reader.fixed(entry, types.voidptr)
        if is_choice:  # It takes no signal or ramp, and blocks are cut where it is set.
            return reader.builder.fptosi(reader.fixed(values, types.float32), cgutils.intp_t)
        return reader.array(PER_FRAME, values, [reader.header("frames")])

    return Member(types.intp if is_choice else PER_FRAME, read)


def _trigger(index: int) -> Member:
    def read(reader: Reader) -> Any:
        frames = reader.header("frames")
        start = reader.builder.mul(frames, frames.type(index * ffi.sizeof("float")))
        row = reader.moved(reader.header("triggers", types.voidptr), start)
        return reader.array(PER_FRAME, row, [frames])

    return Member(PER_FRAME, read)


class View(types.Type):
    """Numba tells types apart by name, so `identity` must say all that the members depend on."""

    def __init__(self, role: str, members: dict[str, Member], identity: object) -> None:
        self.role, self.members = role, members
        digest = hashlib.blake2b(repr(identity).encode(), digest_size=6).hexdigest()
        super().__init__(f"{role}_{digest}")

    def objection_to_assigning(self, name: str, value: Any) -> str | None:
        member, full_name = self.members[name], f"{self.role}.{name}"
        if not member.address:
            hint = f": write into it, as in {full_name}[:] = value" if member.kind.mutable else ""
            return f"cannot replace {full_name}{hint}"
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
    key = View

    def generic_resolve(self, view: View, name: str) -> Any:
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
    member, reader = view.members[name], Reader(context, builder, call)
    if member.read:
        return member.read(reader)
    assert member.address
    pointer = reader.typed(member.address(reader), member.kind)
    return context.unpack_value(builder, member.kind, pointer)


def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    member, reader = signature.args[0].members[name], Reader(context, builder, arguments[0])
    value = context.cast(builder, arguments[1], signature.args[1], member.kind)
    context.pack_value(
        builder, member.kind, value, reader.typed(member.address(reader), member.kind)
    )


def _random(self: Any) -> Any:
    """SplitMix64, as in native/dsp/random.h."""

    def draw(self: Any) -> float:
        self._random_counter += np.uint64(0x9E3779B97F4A7C15)
        bits = self._random_counter
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53

    return draw


imputils.lower_getattr_generic(View)(_get)
imputils.lower_setattr_generic(View)(_set)
overload_method(View, "random", strict=False)(_random)


def _block_view(takes_notes: bool) -> View:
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
    """Compiles `process(self, block)`. With `checked`, any bad index ends it with a fault."""
    arguments = _self_view(layout), _block_view(layout.takes_notes)
    return compile_real_time(process, arguments, checked, functools.partial(advice_on, layout))
