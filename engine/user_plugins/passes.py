"""The steps that Treadle adds to Numba's compiler. They run on every function of the user's."""

import inspect
import operator
from typing import Any

import numba
import numpy as np
from numba.core import analysis, ir, ir_utils, lowering, typed_passes, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.types.misc import unliteral
from numba.extending import is_jitted

from treadle.engine.user_plugins import array_operations
from treadle.engine.user_plugins.call_scan import CALLS_UNKNOWN, PRINTS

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


class _Lower(lowering.Lower):  # type: ignore[misc]
    """Scans the calls that each statement makes, and marks its error exits with its line."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self._session = self.metadata["session"]
        self._statement: Any = None
        self._callees: list[Any] = []
        builder, plain_call, plain_return = self.builder, self.builder.call, self.builder.ret

        def call(callee: Any, *arguments: Any, **keywords: Any) -> Any:
            self._callees.append(callee)
            return plain_call(callee, *arguments, **keywords)

        def leave(status: Any) -> Any:
            if self._statement is None or isinstance(self._statement, ir.Return):
                return plain_return(status)
            here = status.type(self._session.status_for(self._statement.loc))
            from_helper = builder.icmp_signed(">=", status, status.type(self._session.FIRST_STATUS))
            return plain_return(builder.select(from_helper, status, here))

        builder.call, builder.ret = call, leave

    def lower_inst(self, statement: Any) -> None:
        self._statement, self._callees = statement, []
        if isinstance(statement, ir.SetAttr):
            owner, value = self.typeof(statement.target.name), self.typeof(statement.value.name)
            object_to = getattr(owner, "objection_to_assigning", None)
            if object_to and (reason := object_to(statement.attr, value)):
                raise Objection(reason, statement.loc)
        super().lower_inst(statement)
        if reason := self._objection_to_calls():
            raise Objection(reason, statement.loc)

    def _objection_to_calls(self) -> str | None:
        if not all(hasattr(callee, "blocks") for callee in self._callees):
            return CALLS_UNKNOWN
        scan = self._session.scan_of(self.library._linking_libraries)
        for callee in self._callees:
            if callee.blocks:
                scan.learn(str(callee))
        reason: str | None = scan.objection(callee.name for callee in self._callees)
        return reason

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        variables = (target, index, value)
        kinds = [unliteral(self.typeof(variable.name)) for variable in variables]
        if not (isinstance(kinds[0], types.Array) and isinstance(kinds[2], types.Array)):
            return super().lower_setitem(target, index, value, signature)
        typing_context = self.context.typing_context
        view = typing_context.resolve_function_type(operator.getitem, tuple(kinds[:2]), {})
        if not isinstance(view.return_type, types.Array):
            return super().lower_setitem(target, index, value, signature)
        values = [
            self.context.cast(self.builder, self.loadvar(item.name), self.typeof(item.name), kind)
            for item, kind in zip(variables, kinds, strict=True)
        ]
        return self.context.compile_internal(
            self.builder, array_operations.assign, types.none(*kinds), values
        )


@register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "treadle_lowering"
    lowering_class = _Lower
