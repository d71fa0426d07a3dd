"""The steps that Treadle adds to Numba's front end. They run on every function of the user's."""

import inspect
from typing import Any

import numba
import numpy as np
from numba.core import analysis, ir, ir_utils, typed_passes
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.extending import is_jitted

from treadle.engine.user_plugins.numba import array_operations
from treadle.engine.user_plugins.numba.call_scan import PRINTS

RAISES = (
    "can raise an exception (raise or assert), which nothing on the audio thread could catch. "
    "Clamp the value, or check it in setup"
)
OBJECT_MODE = "uses object mode, which needs the Python interpreter on the audio thread"
NEVER_ENDS = "has a loop with no way out, which would hang the audio thread"
RECURSES = "is recursive, so its stack has no bound. Write it as a loop"


class Objection(TypingError):
    def __init__(self, reason: str, loc: Any) -> None:
        super().__init__(reason, loc)
        self.reason = reason


def _is_users_function(value: object, typing_context: Any) -> bool:
    """Plain or `register_jitable`, as opposed to one that Numba has its own version of."""
    if not inspect.isfunction(value) or (value.__module__ or "").startswith(("numba.", "numpy.")):
        return False
    try:
        templates = typing_context.resolve_value_type(value).templates
    except (ValueError, TypingError):
        return True
    makers = (getattr(template, "_overload_func", None) for template in templates)
    return any("register_jitable" in getattr(maker, "__qualname__", "") for maker in makers)


class _Pass(FunctionPass):  # type: ignore[misc]
    def __init__(self) -> None:
        FunctionPass.__init__(self)


@register_pass(mutates_CFG=False, analysis_only=False)
class Screen(_Pass):
    """Objects to what the source shows, and swaps each helper for one compiled by these rules."""

    _name = "treadle_screen"

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        constants: dict[str, object] = {}
        for label in sorted(blocks):
            for statement in blocks[label].body:
                if isinstance(statement, ir.Raise | ir.StaticRaise | ir.DynamicRaise):
                    raise Objection(RAISES, statement.loc)
                if isinstance(statement, ir.Assign):
                    self._screen_value(state, statement, constants)
        for loop in analysis.compute_cfg_from_blocks(blocks).loops().values():
            if not loop.exits:
                raise Objection(NEVER_ENDS, blocks[loop.header].loc)
        state.func_ir._definitions = ir_utils.build_definitions(blocks)
        return True

    def _screen_value(self, state: Any, statement: Any, constants: dict[str, object]) -> None:
        source, loc = statement.value, statement.loc
        if isinstance(source, ir.Global | ir.FreeVar):
            value = source.value
        elif isinstance(source, ir.Expr) and source.op == "getattr":
            owner = constants.get(source.value.name)
            value = getattr(owner, source.attr, None) if inspect.ismodule(owner) else None
            if owner is np:
                value = array_operations.FUNCTIONS.get(source.attr, value)
        else:
            if isinstance(source, ir.Expr) and source.op == "call" and not source.list_vars()[1:]:
                method = ir_utils.guard(ir_utils.get_definition, state.func_ir, source.func)
                if isinstance(method, ir.Expr) and method.op == "getattr":
                    method.attr = array_operations.METHODS.get(method.attr, method.attr)
            return
        constants[statement.target.name] = value
        if value is print:
            raise Objection(PRINTS, loc)
        if value is numba.objmode or (is_jitted(value) and value.targetoptions.get("forceobj")):
            raise Objection(OBJECT_MODE, loc)
        if is_jitted(value) or _is_users_function(value, state.typingctx):
            # From its source: a cached helper has no IR to scan, and its options are not ours.
            helper = getattr(value, "py_func", value)
            session = state.metadata["session"]
            if session.closes_a_cycle(state.func_id.func, helper):
                raise Objection(RECURSES, loc)
            dispatcher = session.dispatcher(helper, getattr(value, "locals", {}))
            statement.value = ir.Global(helper.__name__, dispatcher, loc)


@register_pass(mutates_CFG=True, analysis_only=False)
class InferTypes(typed_passes.NopythonTypeInference):  # type: ignore[misc]
    """Lets a helper return a view. Numba forbids that without its runtime, lest it be a copy."""

    _name = "treadle_infer_types"

    def run_pass(self, state: Any) -> Any:
        without_runtime = state.targetctx
        state.targetctx = without_runtime.subtarget(enable_nrt=True)
        try:
            return super().run_pass(state)
        finally:
            state.targetctx = without_runtime
