"""Defines the type of a plugin's arrays, and versions of everyday operations that never allocate.

Numba's own `a[:] = b` makes a temporary if the two overlap, and its `max` and `min` need its
runtime. Its in-place arithmetic does not compare shapes. Other code that Numba compiles in the same
process is not affected, except that it too can read `a[...]`.
"""

import functools
import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import (
    lower_builtin,
    lower_cast,
    models,
    overload,
    overload_method,
    register_jitable,
    register_model,
)

NO_SUCH_CHANNEL = "no such channel. block.inputs and block.outputs are indexed [channel, frame]"
UNEQUAL_SHAPES = "the arrays in this operation differ in shape"


class PluginArray(types.Array):  # type: ignore[misc]
    """A PluginArray is the Numba type of an array that a plugin can write to, or a view of one.

    Assigning an array to a slice of it allocates nothing. In `block.inputs` and `block.outputs` the
    channel index is always bounds-checked. Those two are marked by Numba's otherwise unused
    `parent` field rather than by a separate type, so that a tuple can hold them together with
    arrays of state.
    """

    def copy(self, *arguments: Any, **keywords: Any) -> Any:
        """Returns a copy of this Numba type with the given properties changed, as for a view."""
        return _as_type(PluginArray, super().copy(*arguments, **keywords))

    def unify(self, typing_context: Any, other: Any) -> Any:
        """Returns the type of a variable that may hold either array, or None if there is none."""
        common = super().unify(typing_context, other)
        return None if common is None else _as_type(PluginArray, common)


def _as_type(array_class: Any, kind: Any) -> Any:
    """Converts the Numba array type `kind` to an instance of `array_class`.

    A read-only type always becomes a plain Array.
    """
    array_class = array_class if kind.mutable else types.Array
    return array_class(kind.dtype, kind.ndim, kind.layout, not kind.mutable, aligned=kind.aligned)


def with_plugin_arrays(kind: Any) -> Any:
    """Returns a Numba type with each writable array in it, even in a tuple, as a PluginArray."""
    if isinstance(kind, types.BaseAnonymousTuple):
        return types.Tuple([with_plugin_arrays(item) for item in kind])
    return _as_type(PluginArray, kind) if type(kind) is types.Array else kind


def _check_channel(context: Any, builder: Any, signature: Any, values: Any) -> None:
    """Emits the check that an index into `block.inputs` or `block.outputs` names a channel.

    That commonest slip would overwrite memory. LLVM moves this check out of a loop over frames,
    whereas a check of the frame too would halve the speed of a plain one.
    """
    (array_kind, kind), channel = signature.args[:2], values[1]
    if isinstance(kind, types.BaseTuple) and len(kind):
        kind, channel = kind[0], builder.extract_value(channel, 0)
    if (array_kind.dtype, array_kind.ndim) != (types.float32, 2):
        return
    if isinstance(kind, types.Integer):
        array = context.make_array(array_kind)(context, builder, values[0])
        with builder.if_then(cgutils.is_not_null(builder, array.parent)):
            count = builder.extract_value(array.shape, 0)
            channel = context.cast(builder, channel, kind, types.intp)
            from_end = builder.icmp_signed("<", channel, count.type(0))
            channel = builder.select(from_end, builder.add(channel, count), channel)
            with builder.if_then(builder.icmp_unsigned(">=", channel, count), likely=False):
                context.call_conv.return_user_exc(builder, IndexError, (NO_SUCH_CHANNEL,))


def _as_plain_array(operation: Any, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emits Numba's own code for an operation on PluginArrays."""
    kinds = (_as_type(types.Array, k) if isinstance(k, PluginArray) else k for k in signature.args)
    return context.get_function(operation, signature.return_type(*kinds))(builder, values)


def _elementwise(
    operation: Any, outputs: range, context: Any, builder: Any, signature: Any, values: Any
) -> Any:
    """Emits `a += b` or `np.add(a, b, out)` and the like, comparing shapes in the checked mode.

    `outputs` holds the positions of the arguments that are written. Any other may be broadcast.
    """
    if not getattr(context, "enable_boundscheck", False):
        return _as_plain_array(operation, context, builder, signature, values)
    shapes = {}
    for position, (kind, value) in enumerate(zip(signature.args, values, strict=True)):
        array = kind.type if isinstance(kind, types.Optional) else kind
        if isinstance(array, types.Array):
            shape = context.make_array(array)(
                context, builder, context.cast(builder, value, kind, array)
            ).shape
            shapes[position] = cgutils.unpack_tuple(builder, shape, array.ndim)[::-1]
    target = shapes.pop(outputs[0])
    for position, shape in shapes.items():
        for length, wanted in zip(shape, target, strict=False):
            wrong = builder.icmp_signed("<", length, wanted)  # the rest of a longer one is left
            if position not in outputs:
                wrong = builder.and_(wrong, builder.icmp_signed("!=", length, length.type(1)))
            with builder.if_then(wrong, likely=False):
                context.call_conv.return_user_exc(builder, ValueError, (UNEQUAL_SHAPES,))
    return _as_plain_array(operation, context, builder, signature, values)


def _get_all(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emits `array[...]` as `array[(...,)]`, the only form that Numba has."""
    index = types.Tuple(signature.args[1:])
    arguments = values[0], context.make_tuple(builder, index, values[1:])
    in_tuple = signature.return_type(signature.args[0], index)
    return _as_plain_array(operator.getitem, context, builder, in_tuple, arguments)


def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emits `array[index]`."""
    _check_channel(context, builder, signature, values)
    return _as_plain_array(operator.getitem, context, builder, signature, values)


def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emits `array[index] = value`."""
    _check_channel(context, builder, signature, values)
    array, index, source = signature.args
    indices = index if isinstance(index, types.BaseTuple) else [index]
    # An index that is an array or a list selects a copy, not a view.
    is_fancy = any(isinstance(item, types.Array | types.Sequence) for item in indices)
    if isinstance(source, types.Array) and not is_fancy:
        view = context.typing_context.resolve_function_type(operator.getitem, (array, index), {})
        if isinstance(view.return_type, types.Array):
            plain = [_as_type(types.Array, kind) for kind in (view.return_type, source)]
            if copy := _copy_for(*plain):
                part = _as_plain_array(operator.getitem, context, builder, view, values[:2])
                arguments = [part, values[2]]
                return context.compile_internal(builder, copy, types.none(*plain), arguments)
    return _as_plain_array(operator.setitem, context, builder, signature, values)


def _copy(target: Any, source: Any) -> None:
    """Does `target[:] = source` with no temporary. `_copy_for` chooses the implementation."""
    raise NotImplementedError("only for compiled code")


def _copy_samples(target: Any, source: Any) -> None:
    """Copies a one-dimensional array, in the direction that is safe if the two overlap."""
    count, to, start = len(target), target.ctypes.data, source.ctypes.data
    step, source_step = target.strides[0], source.strides[0]
    if len(source) == 1:
        value = source[0]
        for i in range(count):
            target[i] = value
    elif len(source) != count:
        raise ValueError("the two sides of the assignment differ in length")
    elif step != source_step and _overlap(to, step, start, source_step, count):
        raise ValueError("the two sides of the assignment overlap, with different steps")
    elif (to > start) == (step > 0):
        for i in range(count - 1, -1, -1):
            target[i] = source[i]
    else:
        for i in range(count):
            target[i] = source[i]


def _copy_rows(target: Any, source: Any) -> None:
    """Copies an array row by row, in the order that is safe if the two overlap."""
    count = len(target)
    if len(source) != count and len(source) != 1:
        raise ValueError("the two sides of the assignment differ in shape")
    backwards = (target.ctypes.data > source.ctypes.data) == (target.strides[0] > 0)
    for step in range(count):
        row = count - 1 - step if backwards else step
        _copy(target[row], source[min(row, len(source) - 1)])


def _copy_to_each_row(target: Any, source: Any) -> None:
    for row in range(len(target)):
        _copy(target[row], source)


def _overlap(first: int, first_step: int, second: int, second_step: int, count: int) -> bool:
    """Returns whether the address ranges of two strided arrays of `count` items overlap.

    Each array is given by its start address and its stride in bytes.
    """
    apart = np.int64(second) - np.int64(first)
    first_span, second_span = (count - 1) * first_step, (count - 1) * second_step
    low, high = apart + min(second_span, 0), apart + max(second_span, 0)
    return bool(low <= max(first_span, 0) and high >= min(first_span, 0))


def _copy_for(target: Any, source: Any) -> Any:
    """Returns the function that copies between arrays of these two Numba types, if any does."""
    if target.ndim > source.ndim:
        return _copy_to_each_row
    if target.ndim == source.ndim:
        return _copy_samples if target.ndim == 1 else _copy_rows
    return None


def _maximum(array: Any) -> Any:
    return array.flat[array.argmax()]


def _minimum(array: Any) -> Any:
    return array.flat[array.argmin()]


# What stands in for one of NumPy's functions, by its id, and for an array's method, by its name.
SUBSTITUTES = {
    id(np.max): _maximum,
    id(np.amax): _maximum,
    id(np.min): _minimum,
    id(np.amin): _minimum,
}
METHODS = {"max": "real_time_max", "min": "real_time_min"}
_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow")

register_model(PluginArray)(models.ArrayModel)
lower_builtin(operator.getitem, PluginArray, types.Integer)(_get_item)
lower_builtin(operator.getitem, PluginArray, types.BaseTuple)(_get_item)
lower_builtin(operator.setitem, PluginArray, types.Any, types.Any)(_set_item)
lower_builtin(operator.getitem, types.Array, types.EllipsisType)(_get_all)
for _name in (*_ARITHMETIC, "lshift", "rshift", "and", "or", "xor"):
    _operator = getattr(operator, f"i{_name}")
    _emit = functools.partial(_elementwise, _operator, range(1))
    for _operand in (types.Array, types.Optional):
        lower_builtin(_operator, PluginArray, _operand)(_emit)
for _ufunc in {item for item in vars(np).values() if isinstance(item, np.ufunc)}:
    if not _ufunc.signature:  # One with a signature, such as np.matmul, is not elementwise.
        _emit = functools.partial(_elementwise, _ufunc, range(_ufunc.nin, _ufunc.nargs))
        lower_builtin(_ufunc, *[types.Any] * _ufunc.nin, *[PluginArray] * _ufunc.nout)(_emit)
for _pair in ((PluginArray, types.Array), (types.Array, PluginArray), (PluginArray, PluginArray)):
    lower_cast(*_pair)(lambda context, builder, source_kind, target_kind, value: value)
overload_method(types.Array, METHODS["max"], strict=False)(lambda array: _maximum)
overload_method(types.Array, METHODS["min"], strict=False)(lambda array: _minimum)
overload(_copy, strict=False)(_copy_for)
for _function in (_overlap, _maximum, _minimum):
    register_jitable(_function)
