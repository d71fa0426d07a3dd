"""Follows calls through LLVM IR, to find any that leaves plain arithmetic."""

import re
from collections.abc import Iterable

ALLOCATES = (
    "would allocate memory, which can stall the audio thread. Make arrays in setup, and fill "
    "them in a loop: `a * b` on arrays, lists and text all allocate"
)
PRINTS = "would print, which can stall the audio thread. Send the value to an output instead"
CALLS_UNKNOWN = "calls through a pointer (ctypes, cffi or a cfunc), which cannot be checked"
_REASONS = {
    r"random_state|numba_rnd": (
        "uses a random generator that is global and ignores the seed. Use self.random()"
    ),
    r"^NRT_|alloc|^free$": ALLOCATES,
    r"printf|^puts$|PySys_": PRINTS,
    r"^numba_(xx|ez_)": "calls BLAS or LAPACK, which may lock and allocate. Write it as a loop",
    r"^_?Py|gil_": "needs the Python interpreter, which the audio thread never waits for",
}
# Counting references to arrays that own no memory does nothing.
_HARMLESS = re.compile(
    r"llvm\..*|NRT_(in|de)cref|mem(cpy|move|set|cmp)|__svml_.*|__(powi[sd]f2|u?(div|mod)[dt]i3)"
    r"|(numba_|npy_)?(a?(sin|cos|tan)h?|atan2(_fixed)?|sincos|exp(2|10|m1)?|log(2|10|1p)?|c?pow"
    r"|sqrt|cbrt|hypot|erfc?|[lt]?gamma|fabs|fmod|remainder|floor|ceil|trunc|l?l?rint|round"
    r"|nearbyint|copysign|f(min|max|ma)|frexp|ldexp|modf|nextafter|signbit|[su](div|rem))f?"
    r"|numba_attempt_nocopy_reshape"
)
_DEFINITION = re.compile(r'^define [^@\n]*@"?([^"(\n]+)"?\((.*?)^}', re.M | re.S)
_CALL = re.compile(r'^\s*(?:%\S+ = )?(?:\w+ )?(?:call|invoke) [^@\n]*?([@%])"?([^"(\s]+)"?\(', re.M)


class CallScan:
    def __init__(self) -> None:
        self._bodies: dict[str, str] = {}

    def learn(self, llvm_ir: str) -> None:
        self._bodies.update(_DEFINITION.findall(llvm_ir))

    def objection(self, callees: Iterable[str]) -> str | None:
        """Why these functions cannot run on the audio thread. What is not known is refused."""
        waiting, seen, outside = list(callees), set(), []
        while waiting:
            name = waiting.pop()
            if name in seen or _HARMLESS.fullmatch(name):
                continue
            seen.add(name)
            if name.startswith("NRT_") or name not in self._bodies:
                outside.append(name)
                continue
            for sigil, callee in _CALL.findall(self._bodies[name]):
                if sigil == "%":
                    return CALLS_UNKNOWN
                waiting.append(callee)
        for pattern, reason in _REASONS.items():
            if any(re.search(pattern, name) for name in outside):
                return reason
        return f"calls {outside[0]}, which is not known to be real-time safe" if outside else None
