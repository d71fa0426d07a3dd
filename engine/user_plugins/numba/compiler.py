"""Compiles a plugin's `process` and its helpers for the audio thread, or says why it cannot.

It uses the private parts of Numba's compiler (internals.py). Only on a Numba where those do not
work does it compile without them. Either way, the code runs only if call_scan.py finds it safe.
"""

import functools
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba import types
from numba.core.errors import NumbaError, NumbaWarning, TypingError

from treadle.engine.errors import TreadleError
from treadle.engine.user_plugins.numba import internals
from treadle.engine.user_plugins.numba.advice import MAX_TESTED_VERSION, VERSION_ADVICE
from treadle.engine.user_plugins.numba.call_scan import ALLOCATES, find_unsafe_call
from treadle.engine.user_plugins.numba.screening import Objection, Screen, code_objects
from treadle.engine.user_plugins.numba.source_location import Location

COMPARES_TEXT = (
    "compares a number with text, which it never equals. A Choice is the index of its name, from 0"
)
CANNOT_REPLACE = "cannot replace"
UNLOCATED_FAULT = "The line is not known. Look for a bad index or channel, or unequal slices."
# Numba's errors for an allocation. It gives the first two without its runtime, the third for a
# function of its own that returns an array (even a view), and the last for a new PluginArray.
_ALLOCATES = re.compile(
    r"NRT required|requires NRT|Only accept returning of array|Unknown attribute '_allocate'"
)
_PREAMBLE = re.compile(r"Failed in \w+ mode pipeline|During: ")
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
# Numba's errors name a line in two ways: `File "a.py", line 3` and `at a.py (3)`.
_MENTION = re.compile(r'File "(.*)", line (\d+)| at (.*) \((\d+)\)')
# An Adviser returns a hint, given a line of code and the reason why it is refused.
Adviser = Callable[[str, str], str | None]


class Refusal(TreadleError, TypingError):
    """A Refusal says why a plugin cannot be compiled. It is also an error of Numba's."""

    def __init__(self, message: str) -> None:
        TypingError.__init__(self, message, highlighting=False)


@dataclass(frozen=True)
class Compiled:
    """Holds a compiled `process`, whose machine code lives as long as this object does."""

    address: int
    owner: object
    definition: Location
    # The line of each exit, by its status less FIRST_STATUS.
    locations: list[Location]

    def report_fault(self, status: int, raised: Any, event: str) -> str:
        """Returns the error message for an exception that the compiled `process` raised.

        It gives the source line that `status` encodes, then the text `event`, then the exception.
        """
        message = f"{event} with {internals.describe_exception(raised)}."
        if status < internals.FIRST_STATUS:
            return self.definition.report(message, UNLOCATED_FAULT)
        return self.locations[status - internals.FIRST_STATUS].report(message)


def _reason(error: Exception) -> str:
    """Returns the gist of one of Numba's errors, as a reason for a refusal."""
    text = _COLOURS.sub("", str(error))
    if _ALLOCATES.search(text):
        return ALLOCATES
    if not isinstance(error, NumbaError):
        reason = f"does not compile: {type(error).__name__}: {text}"
        version = tuple(map(int, re.findall(r"\d+", numba.__version__)[:2]))
        if version > MAX_TESTED_VERSION or isinstance(error, AttributeError | ImportError):
            return f"{reason}. {VERSION_ADVICE}"
        return reason
    text = re.sub(r"No impl[^\n]*signature:\s*>>> (.*)", r"Numba has no \1", text)
    lines = [line.strip() for line in text.split("\nFile ")[0].split("There are ")[0].splitlines()]
    gist = [line for line in lines if line and not _PREAMBLE.match(line)]
    reason = " ".join(gist[:3]).rstrip(".")
    return reason if reason.startswith(CANNOT_REPLACE) else f"does not compile: {reason}"


def _lines_named_in(error: Exception) -> list[tuple[str, int]]:
    """Returns each file and line that one of Numba's errors names, innermost first."""
    found = _MENTION.findall(_COLOURS.sub("", str(error)))
    lines = [(file or other, int(line or other_line)) for file, line, other, other_line in found]
    with suppress(AttributeError):
        lines.append((error.loc.filename, error.loc.line))  # type: ignore[attr-defined]
    return lines


def _is_text(kind: Any) -> bool:
    """Returns whether a Numba type is text, or a tuple that holds text."""
    if isinstance(kind, types.BaseTuple):
        return any(map(_is_text, kind))
    return isinstance(kind, types.StringLiteral | types.UnicodeType)


class _Compilation:
    """Compiles one plugin's `process` with Numba, and holds the state that its attempts share."""

    def __init__(self, process: FunctionType, arguments: tuple[Any, ...], checked: bool) -> None:
        self.process, self.arguments, self.checked = process, arguments, checked
        self.definition = Location.of(process.__code__)

    def compile(self) -> Compiled:
        """Compiles `process`, and checks that the result is safe for the audio thread.

        Raises an Objection, with the reason and the source lines, if either step fails.
        """
        exits: list[Location] = []
        try:
            owner = self._dispatcher(**internals.jit_options(exits))
            symbol, address = internals.entry_point(owner, exits)
            llvm_ir = owner.inspect_llvm(self.arguments)
        except Objection:
            raise
        except Exception as error:
            if internals.are_usable():
                raise self._objection_for(error) from error
            try:
                owner = self._c_function()
                symbol, address, llvm_ir = owner.native_name, owner.address, owner.inspect_llvm()
            except Objection:
                raise
            except Exception as final_error:
                raise self._objection_for(final_error) from final_error
        if unsafe := find_unsafe_call(llvm_ir, symbol):
            raise Objection(unsafe.reason, *self._locate_unsafe_call())
        return Compiled(address, owner, self.definition, exits)

    def function_at(self, file: str, line: int) -> FunctionType | None:
        """Returns the plugin's function that has this line, in a file of this name."""
        for function in self._screen.functions:
            code = function.__code__
            lines = (number for part in code_objects(code) for *_, number in part.co_lines())
            if Path(code.co_filename).name == Path(file).name and line in lines:
                return function
        return None

    def _dispatcher(self, **options: Any) -> Any:
        """Compiles `process` and its helpers with these further options of `numba.njit`."""
        options |= {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
        self._screen = Screen(functools.partial(numba.njit, boundscheck=self.checked, **options))
        dispatcher = self._screen.dispatcher(self.process)
        try:
            dispatcher.compile(self.arguments)
        except Exception as error:
            if found := self._screen.objection:
                callers = self._users_lines(_lines_named_in(error))
                raise Objection(found.reason, *found.locations, *callers) from None
            raise
        self._check_types()
        if dispatcher.nopython_signatures[0].return_type != types.none:
            raise Objection("must return nothing: write to block.outputs")
        return dispatcher

    def _c_function(self, **options: Any) -> Any:
        """Compiles `process` into a C function, without the help of internals.py."""
        process = self._dispatcher(**options)

        def entry(result: Any, raised: Any, state: Any, block: Any) -> int:
            # Numba would take the GIL to print an exception that was not caught.
            try:
                process(state, block)
            except Exception:
                return 1
            return 0

        return numba.cfunc(types.int32(types.voidptr, types.voidptr, *self.arguments))(entry)

    def _check_types(self) -> None:
        """Raises an Objection for two mistakes that Numba would accept: assigning a float to an
        integer attribute, and comparing a number with a string.
        """
        for dispatcher, callers in self._screen.dispatchers.items():
            for here, attribute, *sides in internals.typed_operations(dispatcher):
                if attribute is None:
                    has_number = any(isinstance(side, types.Number) for side in sides)
                    if has_number and any(map(_is_text, sides)):
                        raise Objection(COMPARES_TEXT, here, *callers)
                elif sides[0] in self.arguments and (
                    reason := sides[0].objection_to_assigning(attribute, sides[1])
                ):
                    raise Objection(reason, here, *callers)

    def _locate_unsafe_call(self) -> list[Location]:
        """Returns the lines that lead to an unsafe call, by compiling with debug information."""
        with suppress(Exception):
            entry = self._c_function(debug=True)
            if unsafe := find_unsafe_call(entry.inspect_llvm(), entry.native_name):
                return self._users_lines(unsafe.lines)
        return []

    def _objection_for(self, error: Exception) -> Objection:
        """Converts a Numba compilation error to an Objection, with its reason and the
        user's lines.
        """
        if isinstance(error, KeyError):  # Numba gives only the name of a field that a record lacks.
            for name, here in self._screen.attributes.items():
                if error.args == (name,):
                    return Objection(f"does not compile: there is no field {name!r}", here)
        return Objection(_reason(error), *self._users_lines(_lines_named_in(error)))

    def _users_lines(self, lines: Iterable[tuple[str, int]]) -> list[Location]:
        """Filters (file, line) pairs to the first that falls in each of the plugin's
        own functions.
        """
        first: dict[FunctionType, Location] = {}
        for file, line in lines:
            if function := self.function_at(file, line):
                first.setdefault(function, Location(function.__code__.co_filename, line))
        return list(first.values())


def compile_real_time(
    process: FunctionType, arguments: tuple[Any, ...], checked: bool, advise: Adviser
) -> Compiled:
    """Compiles `process` for these Numba types of `self` and `block`, or raises a Refusal.

    The result is called as `treadle_numba_call.process`. With `checked`, it checks every index.
    """
    if not numba.extending.is_jitted(numba.njit(process)):
        raise Refusal("Python plugins need Numba's compiler: unset NUMBA_DISABLE_JIT.")
    compilation = _Compilation(process, arguments, checked)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NumbaWarning)
            return compilation.compile()
    except Objection as objection:
        here, *callers = objection.locations or [compilation.definition]
        function = compilation.function_at(*here) or process
        message = here.report(
            f"{function.__qualname__} {objection.reason}.",
            advise(here.code, objection.reason),
            *(f"Called from {caller}." for caller in callers),
        )
        raise Refusal(message) from None
