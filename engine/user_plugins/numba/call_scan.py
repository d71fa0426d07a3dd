"""Scans compiled LLVM IR for calls that the audio thread may not make.

This is the check that real-time safety rests on. It reads the optimised code that will run, and
refuses every call that it does not know to be harmless.
"""

import re
from typing import NamedTuple
from urllib.parse import unquote

ALLOCATES = (
    "would allocate memory, which can stall the audio thread. Make arrays in setup, and fill "
    "them in a loop: `a * b` on arrays, lists and text all allocate"
)
PRINTS = "would print, which can stall the audio thread. Send the value to an output instead"
_POINTER = "<pointer>"
# The reason for a refusal, by a pattern in the callee's name. The first that matches is given.
_REASONS = {
    _POINTER: "calls through a pointer (ctypes, cffi or a cfunc), which cannot be checked",
    r"random_state|numba_rnd": (
        "uses a random generator that is global and ignores the seed. Use self.random()"
    ),
    r"^NRT_|alloc|^free$": ALLOCATES,
    r"printf|^puts$|PySys_": PRINTS,
    r"^numba_(xx|ez_)": "calls BLAS or LAPACK, which may lock and allocate. Write it as a loop",
    r"^_?Py|gil_": "needs the Python interpreter, which the audio thread never waits for",
    r"": "calls {}, which is not known to be real-time safe",
}
# Reference counting is among these, since it does nothing to arrays that own no memory.
_HARMLESS = re.compile(
    r"llvm\..*|NRT_(in|de)cref|mem(cpy|move|set|set_pattern16|cmp)|bcmp|__svml_.*"
    r"|__(powi[sd]f2|u?(div|mod)[dt]i3|exp10f?|sincosf?_stret)"
    r"|(numba_|npy_)?(a?(sin|cos|tan)h?|atan2(_fixed)?|sincos|exp(2|10|m1)?|log(2|10|1p)?|c?pow"
    r"|sqrt|cbrt|hypot|erfc?|[lt]?gamma|fabs|fmod|remainder|floor|ceil|trunc|l?l?rint|round"
    r"|nearbyint|copysign|f(min|max|ma)|frexp|ldexp|modf|nextafter|signbit|[su](div|rem))f?"
    r"|numba_attempt_nocopy_reshape"
)
_DEFINITION = re.compile(r'^define [^@\n]*@"?([^"(\n]+)"?\((.*?)^}', re.M | re.S)
_CALL = re.compile(r"\s(?:call|callbr|invoke) (.*)")
_NAMED_CALLEE = re.compile(r'[^@]*@"?([^"(\s]+)"?\(')
_METADATA = re.compile(r"^(!\d+) = (.*)", re.M)


class UnsafeCall(NamedTuple):
    """An UnsafeCall says why compiled code may not run on the audio thread, and where.

    `lines` holds the file name and line of each call that leads there, innermost first. It is
    empty unless the code was compiled with debug information.
    """

    reason: str
    lines: list[tuple[str, int]]


def find_unsafe_call(llvm_ir: str, entry: str) -> UnsafeCall | None:
    """Returns a call that `entry` can reach and that is not known to be safe, if there is one."""
    bodies = dict(_DEFINITION.findall(llvm_ir))
    # The call instructions that lead to each function, innermost first.
    routes: dict[str, list[str]] = {entry: []}
    reached, unsafe = [entry], []
    for name in reached:
        if name.startswith("NRT_") or name not in bodies:
            unsafe.append(name)
            continue
        for call in _CALL.findall(bodies[name]):
            callee = named[1] if (named := _NAMED_CALLEE.match(call)) else _POINTER
            if callee not in routes and not _HARMLESS.fullmatch(callee):
                routes[callee] = [call, *routes[name]]
                reached.append(callee)
    for pattern, reason in _REASONS.items():
        for name in unsafe:
            if re.search(pattern, name):
                return UnsafeCall(reason.format(name), _source_lines(llvm_ir, routes[name]))
    return None


def _source_lines(llvm_ir: str, instructions: list[str]) -> list[tuple[str, int]]:
    """Returns the file name and line that the debug information gives for each instruction."""
    nodes = dict(_METADATA.findall(llvm_ir))

    def follow(text: str, key: str) -> str:
        reference = re.search(rf"{key} (!\d+)", text)
        return nodes.get(reference[1], "") if reference else ""

    lines = []
    for instruction in instructions:
        node = follow(instruction, "!dbg")
        while line := re.search(r"line: (\d+)", node):
            if file := re.search(r'filename: "(.*?)"', follow(follow(node, "scope:"), "file:")):
                # LLVM writes a byte that is not ASCII as a backslash and two hexadecimal digits.
                lines.append((unquote(file[1].replace("\\", "%")), int(line[1])))
            node = follow(node, "inlinedAt:")
    return lines
