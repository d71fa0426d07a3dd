"""Compiles a function and its helpers for the audio thread, or says why it cannot."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numba
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.errors import NumbaWarning, TypingError

from treadle.engine.errors import TreadleError
from treadle.engine.user_plugins.numba import passes
from treadle.engine.user_plugins.numba.call_scan import ALLOCATES, CallScan
from treadle.engine.user_plugins.numba.lowering import Lowering
from treadle.engine.user_plugins.numba.source_location import Place

_NEEDS_RUNTIME = re.compile(r"NRT required|Only accept returning of array|requires NRT", re.I)
_PREAMBLE = re.compile(r"Failed in \w+ mode pipeline|During: ")
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
# From a line of code and the reason why it is refused.
Adviser = Callable[[str, str], str | None]


class Refusal(TreadleError, TypingError):
    """Also Numba's kind of error, so that one in a helper comes out through its caller's typing."""

    def __init__(self, message: str) -> None:
        TypingError.__init__(self, message, highlighting=False)


@dataclass(frozen=True)
class Compiled:
    address: int
    session: "Session"

    def place_of(self, status: int) -> Place:
        return self.session.places[max(status - Session.FIRST_STATUS, 0)]


def _reason(error: Exception) -> str:
    if isinstance(error, passes.Objection):
        return error.reason
    text = _COLOURS.sub("", str(error))
    if _NEEDS_RUNTIME.search(text):
        return ALLOCATES
    text = re.sub(r"No impl[^\n]*signature:\s*>>> (.*)", r"Numba has no \1", text)
    lines = [line.strip() for line in text.split("\nFile ")[0].split("There are ")[0].splitlines()]
    said = [line for line in lines if line and not _PREAMBLE.match(line)]
    return f"does not compile: {' '.join(said[:3]).rstrip('.')}"


class Session:
    """What the functions of one plugin share while they are compiled."""

    # A function that fails returns this plus the index of its place. Numba's own codes are lower.
    FIRST_STATUS = 100

    def __init__(self, entry: FunctionType, checked: bool, advise: Adviser) -> None:
        self.places = [Place(entry.__code__.co_filename, entry.__code__.co_firstlineno)]
        self._checked, self._advise = checked, advise
        self._dispatchers: dict[FunctionType, Any] = {}
        self._helpers: dict[FunctionType, set[FunctionType]] = {}
        self._refusals: list[str] = []
        self._scan, self._scanned = CallScan(), set[object]()

    def dispatcher(self, function: FunctionType, local_types: Mapping[str, object]) -> Any:
        if function not in self._dispatchers:
            self._dispatchers[function] = numba.njit(
                pipeline_class=self._pipeline(),
                locals=dict(local_types),
                error_model="numpy",
                fastmath={"reassoc", "contract"},
                boundscheck=self._checked,
                no_cpython_wrapper=True,
                no_cfunc_wrapper=True,
                _nrt=False,
            )(function)
        return self._dispatchers[function]

    def closes_a_cycle(self, caller: FunctionType, helper: FunctionType) -> bool:
        def reaches_caller(function: FunctionType) -> bool:
            return function is caller or any(map(reaches_caller, self._helpers.get(function, ())))

        if reaches_caller(helper):
            return True
        self._helpers.setdefault(caller, set()).add(helper)
        return False

    def status_for(self, loc: Any, advice: str | None) -> int:
        self.places.append(Place(loc.filename, loc.line, advice))
        return self.FIRST_STATUS + len(self.places) - 1

    def scan_of(self, libraries: Iterable[Any]) -> CallScan:
        for library in set(libraries) - self._scanned:
            self._scanned.add(library)
            self._scan.learn(library.get_llvm_str())
        return self._scan

    def _refuse(self, function: FunctionType, error: Exception) -> Refusal:
        """Numba rewraps a helper's error, so only a number travels, and the wording stays here."""
        code, loc = function.__code__, getattr(error, "loc", None)
        lines = re.findall(rf"{re.escape(code.co_filename)} \((\d+)\)", str(error))
        line = int(lines[-1]) if lines else code.co_firstlineno
        if getattr(loc, "filename", None) == code.co_filename:
            line = getattr(loc, "line", line)
        place = Place(code.co_filename, line)
        if inner := self.wording_of(error):
            self._refusals.append(f"{inner}\nCalled from {place}.")
        else:
            reason = _reason(error)
            place = place._replace(advice=self._advise(place.code, reason))
            self._refusals.append(place.worded(f"{function.__qualname__} {reason}."))
        return Refusal(f"<refusal {len(self._refusals) - 1}>")

    def wording_of(self, error: Exception) -> str | None:
        found = re.search(r"<refusal (\d+)>", str(error))
        return self._refusals[int(found[1])] if found else None

    def _pipeline(self) -> type:
        session = self
        replaced = {
            typed_passes.NopythonTypeInference: passes.InferTypes,
            typed_passes.NativeLowering: Lowering,
        }

        class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
            def define_pipelines(self) -> list[Any]:
                self.state.metadata["session"] = session
                steps = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
                steps.passes = [(replaced.get(step, step), text) for step, text in steps.passes]
                # Again once inner functions have been inlined, since their bodies then show.
                for step in (untyped_passes.IRProcessing, untyped_passes.InlineClosureLikes):
                    steps.add_pass_after(passes.Screen, step)
                steps.finalize()
                return [steps]

            def compile_extra(self, function: FunctionType) -> Any:
                try:
                    return super().compile_extra(function)
                except Exception as error:
                    raise session._refuse(function, error) from error

        return Pipeline


def compile_real_time(
    function: FunctionType, arguments: tuple[Any, ...], checked: bool, advise: Adviser
) -> Compiled:
    """The result has Numba's calling convention, and returns nothing."""
    session = Session(function, checked, advise)
    dispatcher = session.dispatcher(function, {})
    if not numba.extending.is_jitted(dispatcher):
        raise Refusal("Python plugins need Numba's compiler: unset NUMBA_DISABLE_JIT.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NumbaWarning)
            dispatcher.compile(arguments)
    except TypingError as error:
        raise Refusal(session.wording_of(error) or str(error)) from None
    result = dispatcher.overloads[arguments]
    if result.signature.return_type != numba.none:
        advice = "must return nothing: write to block.outputs."
        raise Refusal(session.places[0].worded(f"{function.__qualname__} {advice}"))
    return Compiled(result.library.get_pointer_to_function(result.fndesc.llvm_func_name), session)
