"""Adapts Numba's compiler pipeline through its private parts, all of which are optional.

They give a fault its line and its cause, drop reference counting, and catch two likely mistakes.
Real-time safety does not depend on them. Where one fails on another version of Numba, plugins are
compiled without them, so private modules are imported only inside functions.

abi.py and arrays.py also go beyond `numba.extending`, to the low-level tools with which extensions
emit code: `cgutils`, `AttributeTemplate`, `_getvalue`, and the target context (`call_conv`,
`compile_internal`, `make_array` and the like). Those are not optional.
"""

import functools
import importlib
import pickle
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numba

from treadle.engine.native import ffi
from treadle.engine.user_plugins.numba.arrays import METHODS
from treadle.engine.user_plugins.numba.source_location import Location

# A function that fails returns this plus the index of its location. Numba's own codes are lower.
FIRST_STATUS = 100


def _private(name: str) -> Any:
    """Returns a private name of Numba's, given as `module.name` within `numba.core`."""
    module, attribute = name.split(".")
    return getattr(importlib.import_module(f"numba.core.{module}"), attribute)


def is_register_jitable(function: Any) -> bool:
    """Returns whether Numba knows a function through `@register_jitable`; False if unsure."""
    with suppress(Exception):
        kind = _private("registry.cpu_target").typing_context.resolve_value_type(function)
        return any("register_jitable" in t._overload_func.__qualname__ for t in kind.templates)
    return False


def forces_object_mode(dispatcher: Any) -> bool:
    """Returns whether a jitted function was declared with `forceobj=True`; False if unsure."""
    with suppress(Exception):
        return bool(dispatcher.targetoptions["forceobj"])
    return False


def typed_operations(dispatcher: Any) -> Iterator[tuple[Location, str | None, Any, Any]]:
    """Yields each attribute assignment and binary operation that a dispatcher has compiled.

    An item holds the line, the attribute's name (None for an operation), and the types of the
    two sides. Nothing is yielded if Numba does not show them.
    """
    with suppress(Exception):
        for result in dispatcher.overloads.values():
            kinds, blocks = result.type_annotation.typemap, result.type_annotation.blocks
            for statement in (item for block in blocks.values() for item in block.body):
                here = Location(statement.loc.filename, statement.loc.line)
                value: Any = getattr(statement, "value", None)
                if isinstance(statement, _private("ir.SetAttr")):
                    yield here, statement.attr, kinds[statement.target.name], kinds[value.name]
                elif isinstance(value, _private("ir.Expr")) and value.op == "binop":
                    yield here, None, kinds[value.lhs.name], kinds[value.rhs.name]


def jit_options(locations: list[Location]) -> dict[str, Any]:
    """Returns the options of `numba.njit` that compile without Numba's runtime (NRT), and make an
    exception's return status identify its source line.

    Compiling appends the line of each function exit to `locations`. The status is FIRST_STATUS plus
    the index in that list.
    """
    replacements = _replacement_passes()

    class Pipeline(_private("compiler.CompilerBase")):  # type: ignore[misc]
        def define_pipelines(self) -> list[Any]:
            self.state.metadata["locations"] = locations
            steps = _private("compiler.DefaultPassBuilder").define_nopython_pipeline(self.state)
            steps.passes = [(replacements.get(step, step), text) for step, text in steps.passes]
            steps.finalize()
            return [steps]

    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return {"pipeline_class": Pipeline, "_nrt": False, **wrappers}


def entry_point(dispatcher: Any, locations: list[Location]) -> tuple[str, int]:
    """Returns the symbol and the address of a function that was compiled with `jit_options`."""
    if not locations:
        raise LookupError("the calling convention was not checked")
    (result,) = dispatcher.overloads.values()
    symbol = result.fndesc.llvm_func_name
    return symbol, result.library.get_pointer_to_function(symbol)


@functools.cache
def are_usable() -> bool:
    """Returns whether `jit_options` and `entry_point` work on this Numba, by trying them."""

    def probe(array: Any) -> Any:
        return array[array.max() :]

    with suppress(Exception):
        locations: list[Location] = []
        dispatcher = numba.njit((numba.intp[::1],), **jit_options(locations))(probe)
        return bool(entry_point(dispatcher, locations))
    return False


def describe_exception(raised: Any) -> str:
    """Returns the type and message of the exception that compiled code raised, or "an error"."""
    with suppress(Exception):
        if raised:
            # This unpickles no file: Numba keeps each exception in the code that it has just made.
            kind, arguments, *_ = pickle.loads(ffi.unpack(raised.pickled, raised.pickled_bytes))
            return ": ".join([kind.__name__, *map(str, arguments or ())])
    return "an error"


def _check_calling_convention(function: Any) -> None:
    """Raises unless an LLVM function has the calling convention, including the way it returns
    exceptions, that numba_adapter.h declares.
    """
    names = [argument.name for argument in function.args if not argument.name.startswith("arg.")]
    pickled, size = _private("callconv.excinfo_t").elements[:2]
    found = names, str(function.ftype.return_type), pickled.is_pointer, str(size)
    if found != (["retptr", "excinfo"], "i32", True, "i32"):
        raise LookupError("the calling convention has changed")


@functools.cache
def _replacement_passes() -> dict[type, type]:
    """Returns Treadle's compiler passes, by the pass of Numba's that each replaces."""
    inference = _private("typed_passes.NopythonTypeInference")
    lowering = _private("typed_passes.NativeLowering")
    # Numba's own cache of its subroutines does not tell those with its runtime from those without.
    # Sharing it would make a refusal depend on what the process had compiled before.
    subroutines: dict[Any, Any] = {}

    class Inference(inference):  # type: ignore[misc,valid-type]
        """This type inference pass allows an array's `max` and `min`, and a helper that returns a
        view.

        Neither allocates, but Numba forbids them when its runtime is off.
        """

        _name = f"{__name__}.inference"

        def run_pass(self, state: Any) -> Any:
            for block in state.func_ir.blocks.values():
                called = {call.func.name for call in block.find_exprs("call") if not call.args}
                for statement in block.find_insts(_private("ir.Assign")):
                    value = statement.value
                    if statement.target.name in called and getattr(value, "op", "") == "getattr":
                        value.attr = METHODS.get(value.attr, value.attr)
            without_runtime = state.targetctx.subtarget(cached_internal_func=subroutines)
            state.targetctx = without_runtime.subtarget(enable_nrt=True)
            try:
                return super().run_pass(state)
            finally:
                state.targetctx = without_runtime

    class Lower(_private("lowering.Lower")):  # type: ignore[misc]
        """Lowers a function to LLVM IR so that each error exit returns a status code that
        identifies its source line.
        """

        def pre_lower(self) -> None:
            super().pre_lower()
            _check_calling_convention(self.function)
            builder, plain_return = self.builder, self.builder.ret
            locations = self.metadata["locations"]

            def marked_return(status: Any) -> Any:
                here = status.type(FIRST_STATUS + len(locations))
                locations.append(Location(self.loc.filename, self.loc.line))
                failed = builder.icmp_signed(">", status, status.type(0))
                unmarked = builder.icmp_signed("<", status, status.type(FIRST_STATUS))
                return plain_return(builder.select(builder.and_(failed, unmarked), here, status))

            builder.ret = marked_return

    class Lowering(lowering):  # type: ignore[misc,valid-type]
        """This compiler pass lowers Numba's IR to LLVM IR, with source lines in error statuses."""

        _name = f"{__name__}.lowering"
        lowering_class = Lower

    register = _private("compiler_machinery.register_pass")(mutates_CFG=True, analysis_only=False)
    return {inference: register(Inference), lowering: register(Lowering)}
