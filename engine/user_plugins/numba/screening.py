"""Scans the bytecode of a plugin's functions, to find the helper functions that they call and to
refuse operations that are unsafe on the audio thread.

Numba is given copies of the functions, in which each helper's name refers to a compiled copy.
"""

import dis
import functools
import inspect
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import zip_longest
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
from numba.core.errors import TypingError
from numba.extending import is_jitted, overload

from treadle.engine.user_plugins.numba import arrays, internals
from treadle.engine.user_plugins.numba.call_scan import PRINTS
from treadle.engine.user_plugins.numba.source_location import Location

RAISES = (
    "can raise an exception (raise, assert or try), which nothing on the audio thread could "
    "catch. Clamp the value, or check it in setup"
)
OBJECT_MODE = "uses object mode, which needs the Python interpreter on the audio thread"
NEVER_ENDS = "has a loop with no way out, which would hang the audio thread"
RECURSES = "is recursive, so its stack has no bound. Write it as a loop"
YIELDS = "is a generator, which a plugin cannot use. Write its loop in the caller"
_EXITS = ("RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE")


class Objection(Exception):
    """An Objection holds why code is refused, and the lines to blame, innermost first."""

    def __init__(self, reason: str, *locations: Location) -> None:
        super().__init__(reason)
        self.reason, self.locations = reason, locations


def code_objects(code: CodeType) -> Iterator[CodeType]:
    """Yields a function's code, and that of every function defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


def _location(code: CodeType, instruction: dis.Instruction) -> Location:
    line = instruction.positions and instruction.positions.lineno
    return Location(code.co_filename, line or code.co_firstlineno)


def _refuse_endless_loops(code: CodeType) -> None:
    """Raises an Objection if the code has a loop from which no return or raise can be reached."""
    instructions = list(dis.get_instructions(code))
    exits: list[int] = []
    predecessors: defaultdict[int, list[int]] = defaultdict(list)
    for item, following in zip_longest(instructions, instructions[1:]):
        if item.opcode in dis.hasjrel:
            predecessors[item.argval].append(item.offset)
        if item.opname in _EXITS:
            exits.append(item.offset)
        elif following and not item.opname.startswith(("JUMP_FORWARD", "JUMP_BACKWARD")):
            predecessors[following.offset].append(item.offset)
    can_exit: set[int] = set()
    while exits:
        can_exit.add(offset := exits.pop())
        exits += predecessors.pop(offset, [])
    # The last such jump is blamed, since a sound loop before or inside an endless one has one too.
    for item in reversed(instructions):
        if "JUMP_BACKWARD" in item.opname and item.offset not in can_exit:
            raise Objection(NEVER_ENDS, _location(code, item))


def _is_helper(value: Any) -> bool:
    """Returns whether a value is a function to compile from its source.

    That excludes a function of which Numba has a version of its own, by `@overload` for example.
    """
    if is_jitted(value):
        return True
    if not inspect.isfunction(value) or (value.__module__ or "").startswith(("numba.", "numpy.")):
        return False

    def mention() -> None:
        _ = value

    try:
        numba.njit(())(mention)
    except TypingError:
        return True
    return internals.is_register_jitable(value)


class Screen:
    """A Screen checks the bytecode of a plugin's functions and makes their Numba dispatchers, for
    one attempt at compiling.

    `jit` is the decorator that makes them. Helpers are always compiled afresh with it, since their
    own options may be unfit for the audio thread.
    """

    def __init__(self, jit: Callable[..., Any]) -> None:
        # Each dispatcher, with the lines through which it was first reached, innermost first.
        self.dispatchers: dict[Any, tuple[Location, ...]] = {}
        self.functions: list[FunctionType] = []
        # Where each attribute's name is first read.
        self.attributes: dict[str, Location] = {}
        # Set when Numba meets a call of a helper that is refused.
        self.objection: Objection | None = None
        self._jit = jit
        self._substitutes: dict[int, Any] = {}
        # The functions being screened, outermost first, each with the lines that led to it.
        self._callers: list[tuple[FunctionType, tuple[Location, ...]]] = []

    def dispatcher(self, original: Any, *called_from: Location) -> Any:
        """Returns a dispatcher for a copy of a plain or jitted function, or raises an Objection."""
        function = getattr(original, "py_func", original)
        self.functions.append(function)
        code, names = function.__code__, dict(function.__globals__)
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        self._callers.append((function, called_from))
        try:
            for part in code_objects(code):
                self._screen(function, part, names, cells)
                _refuse_endless_loops(part)
        finally:
            self._callers.pop()
        copy = FunctionType(code, names, None, function.__defaults__, tuple(cells.values()))
        copy.__kwdefaults__ = function.__kwdefaults__
        declared = getattr(original, "locals", {})
        kinds = {name: arrays.with_plugin_arrays(kind) for name, kind in declared.items()}
        dispatcher = self._jit(copy, locals=kinds)
        self.dispatchers[dispatcher] = called_from
        return dispatcher

    def _screen(
        self, function: Any, code: CodeType, names: dict[str, Any], cells: dict[str, CellType]
    ) -> None:
        """Checks a function's bytecode for operations that the audio thread may not do.

        It also replaces each global in `names` and closure variable in `cells` that the code uses
        with the version that compiled code should see.
        """
        known = function.__builtins__ | function.__globals__
        closure, aliases = {}, dict[str, Any]()
        for name, cell in zip(cells, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                closure[name] = cell.cell_contents
        in_handler = False
        value = None  # What the last instruction loaded, if that is known.
        for instruction in dis.get_instructions(code):
            operation, name = instruction.opname, instruction.argval
            if operation == "EXTENDED_ARG":
                continue
            here, previous, value = _location(code, instruction), value, None
            # The handler of a `try` starts with an instruction that has no line of its own.
            in_handler = in_handler or operation == "PUSH_EXC_INFO"
            if operation == "RAISE_VARARGS" or (in_handler and here.line != code.co_firstlineno):
                raise Objection(RAISES, here)
            if operation == "YIELD_VALUE" and code is function.__code__:
                raise Objection(YIELDS, here)
            if operation == "LOAD_GLOBAL" and name in known:
                value = known[name]
                names[name] = self._substitute(value, here)
            elif operation == "LOAD_DEREF" and name in closure:
                value = closure[name]
                cells[name] = CellType(self._substitute(value, here))
            elif operation in ("LOAD_ATTR", "LOAD_METHOD"):
                self.attributes.setdefault(name, here)
                if inspect.ismodule(previous) and hasattr(previous, name):
                    value = getattr(previous, name)
                    setattr(self._substitute(previous, here), name, self._substitute(value, here))
            elif operation == "STORE_FAST":
                aliases[name] = previous
            elif operation.startswith("LOAD_FAST"):
                value = aliases.get(name)

    def _substitute(self, value: Any, here: Location) -> Any:
        """Returns the replacement that compiled code uses for a global or closure variable, such as
        the compiled copy of a helper function.

        Raises an Objection for `print`, object mode and recursion.
        """
        if value is print:
            raise Objection(PRINTS, here)
        if value is numba.objmode or (is_jitted(value) and internals.forces_object_mode(value)):
            raise Objection(OBJECT_MODE, here)
        if any(getattr(value, "py_func", value) is caller for caller, _ in self._callers):
            raise Objection(RECURSES, here)
        if id(value) not in self._substitutes:
            substitute = arrays.SUBSTITUTES.get(id(value), value)
            if inspect.ismodule(value):
                substitute = ModuleType(value.__name__)
                vars(substitute)["__getattr__"] = functools.partial(getattr, value)
            elif substitute is value and _is_helper(value):
                substitute = self._helper(value, here)
            # The value is kept so that no other can take its id.
            self._substitutes[id(value)] = value, substitute
        return self._substitutes[id(value)][1]

    def _helper(self, original: Any, here: Location) -> Any:
        """Returns the Numba dispatcher for a helper function that the plugin refers to.

        If the helper is refused, it returns a stub that fails when a call to it is compiled. The
        error waits until then because Numba drops calls under `if DEBUG:` and the like.
        """
        try:
            return self.dispatcher(original, here, *self._callers[-1][1])
        except Objection as error:
            objection = error

        def refused(*arguments: Any, **keywords: Any) -> None:
            self.objection = objection
            raise TypingError(objection.reason)

        overload(refused, strict=False)(refused)
        return refused
