"""What Treadle checks and changes as Numba turns each of the user's statements into LLVM IR."""

import operator
from typing import Any

from numba.core import cgutils, ir, ir_utils, lowering, typed_passes, types
from numba.core.compiler_machinery import register_pass
from numba.core.types.containers import BaseTuple
from numba.core.types.misc import UnicodeType, unliteral
from numba.cpython import slicing

from treadle.engine.user_plugins.numba import array_operations
from treadle.engine.user_plugins.numba.call_scan import CALLS_UNKNOWN
from treadle.engine.user_plugins.numba.passes import Objection

COMPARES_TEXT = (
    "compares a number with text, which it never equals. A Choice is the index of its name, from 0"
)
CHANNELS_FIRST = "block.inputs and block.outputs are indexed [channel, frame]."


def _expression_of(statement: Any) -> Any:
    value = statement.value if isinstance(statement, ir.Assign) else None
    return value if isinstance(value, ir.Expr) else None


def _indexing_in(statement: Any) -> tuple[Any, Any]:
    """The variables of `array[index]`, or None for each."""
    if isinstance(statement, ir.SetItem):
        return statement.target, statement.index
    if isinstance(statement, ir.StaticSetItem):
        return statement.target, statement.index_var
    expression = _expression_of(statement)
    if expression and expression.op == "getitem":
        return expression.value, expression.index
    if expression and expression.op == "static_getitem":
        return expression.value, expression.index_var
    return None, None


def _is_text(kind: Any) -> bool:
    if isinstance(kind, BaseTuple):
        return any(map(_is_text, kind))
    return isinstance(unliteral(kind), UnicodeType)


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
            advice = CHANNELS_FIRST if self._indexing_of_the_block(self._statement) else None
            here = status.type(self._session.status_for(self._statement.loc, advice))
            from_helper = builder.icmp_signed(">=", status, status.type(self._session.FIRST_STATUS))
            return plain_return(builder.select(from_helper, status, here))

        builder.call, builder.ret = call, leave

    def lower_inst(self, statement: Any) -> None:
        self._statement, self._callees = statement, []
        if reason := self._objection_to_types(statement):
            raise Objection(reason, statement.loc)
        if indexing := self._indexing_of_the_block(statement):
            self._check_channel(*indexing)
        super().lower_inst(statement)
        if reason := self._objection_to_calls():
            raise Objection(reason, statement.loc)

    def _indexing_of_the_block(self, statement: Any) -> tuple[Any, Any] | None:
        """The array and the index, if it reads or writes `block.inputs` or `block.outputs`."""
        array, index = _indexing_in(statement)
        origin = index and ir_utils.guard(ir_utils.get_definition, self.func_ir, array)
        if not (isinstance(origin, ir.Expr) and origin.op == "getattr"):
            return None
        role = getattr(self.typeof(origin.value.name), "role", None)
        return (array, index) if role == "block" and origin.attr in ("inputs", "outputs") else None

    def _check_channel(self, array: Any, index: Any) -> None:
        """The commonest slip would overwrite memory. LLVM moves this check out of a loop over
        frames, whereas a check of the frame too would halve the speed of a plain one."""
        context, builder = self.context, self.builder
        kind, channel = self.typeof(index.name), self.loadvar(index.name)
        if isinstance(kind, BaseTuple) and len(kind):
            kind, channel = kind[0], builder.extract_value(channel, 0)
        if isinstance(kind, types.Integer):
            rows = context.make_array(self.typeof(array.name))
            count = builder.extract_value(rows(context, builder, self.loadvar(array.name)).shape, 0)
            channel = context.cast(builder, channel, kind, types.intp)
            channel = slicing.fix_index(builder, channel, count)  # a negative one counts back
            cgutils.do_boundscheck(context, builder, channel, count)

    def _objection_to_types(self, statement: Any) -> str | None:
        if isinstance(statement, ir.SetAttr):
            owner, value = self.typeof(statement.target.name), self.typeof(statement.value.name)
            object_to = getattr(owner, "objection_to_assigning", None)
            return object_to(statement.attr, value) if object_to else None
        if (expression := _expression_of(statement)) and expression.op == "binop":
            sides = self.typeof(expression.lhs.name), self.typeof(expression.rhs.name)
            if any(map(_is_text, sides)) and any(isinstance(side, types.Number) for side in sides):
                return COMPARES_TEXT
        return None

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
        """Numba would copy an array into a slice by way of a temporary, which it allocates."""
        variables = (target, index, value)
        kinds = [unliteral(self.typeof(variable.name)) for variable in variables]
        if not (isinstance(kinds[0], types.Array) and isinstance(kinds[2], types.Array)):
            return super().lower_setitem(target, index, value, signature)
        typing_context = self.context.typing_context
        view = typing_context.resolve_function_type(operator.getitem, tuple(kinds[:2]), {})
        if not isinstance(view.return_type, types.Array):
            return super().lower_setitem(target, index, value, signature)
        array, place, source = (
            self.context.cast(self.builder, self.loadvar(item.name), self.typeof(item.name), kind)
            for item, kind in zip(variables, kinds, strict=True)
        )
        part = self.context.get_function(operator.getitem, view)(self.builder, [array, place])
        copying = types.none(view.return_type, kinds[2])
        return self.context.compile_internal(
            self.builder, array_operations.assign, copying, [part, source]
        )


@register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "treadle_lowering"
    lowering_class = _Lower
