"""Describes the compiled module `treadle._native` to cffi.

Sources are found by search, so a new kernel needs no entry here. Python sees what headers put
between `/* python: begin */` and `/* python: end */`, and every `const treadle_plugin`.
"""

import os
import re
import shlex
from pathlib import Path

from cffi import FFI

NATIVE = Path("native")
SHARED_WITH_PYTHON = re.compile(r"/\* python: begin \*/(.*?)/\* python: end \*/", re.DOTALL)
INCLUDE = re.compile(r'^#include "(.+)"', re.MULTILINE)
KERNEL = re.compile(r"^const treadle_plugin (\w+) =", re.MULTILINE)
# No -march: a wheel must run on any processor. No -ffast-math: the engine looks for NaN.
FLAGS = ["-std=gnu11", "-O3", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math"]
FLAGS += ["-fno-wrapv", "-fvisibility=hidden", "-Wall", "-Wextra"]


def in_dependency_order(headers: list[Path]) -> list[Path]:
    ordered: dict[Path, None] = {}

    def visit(header: Path) -> None:
        for name in INCLUDE.findall(header.read_text("utf-8")):
            visit(NATIVE / name if "/" in name else NATIVE / "include" / name)
        ordered.setdefault(header)

    for header in headers:
        visit(header)
    return list(ordered)


def describe() -> FFI:
    sources, headers = sorted(NATIVE.rglob("*.c")), sorted(NATIVE.rglob("*.h"))
    shared = {
        header: "".join(parts)
        for header in in_dependency_order(headers)
        if (parts := SHARED_WITH_PYTHON.findall(header.read_text("utf-8")))
    }
    kernels = "".join(
        f"extern const treadle_plugin {name};\n"
        for source in sources
        for name in KERNEL.findall(source.read_text("utf-8"))
    )
    includes = "".join(f'#include "{path.relative_to(NATIVE).as_posix()}"\n' for path in shared)
    ffi = FFI()
    ffi.cdef("".join(shared.values()) + kernels)
    ffi.set_source(
        "treadle._native",
        includes + kernels,
        sources=[path.as_posix() for path in sources],
        depends=[path.as_posix() for path in (*headers, *NATIVE.rglob("*.inc"))],
        include_dirs=[NATIVE.as_posix(), (NATIVE / "include").as_posix()],
        extra_compile_args=FLAGS + shlex.split(os.environ.get("TREADLE_CFLAGS", "")),
        libraries=["m"] if os.name == "posix" else [],
    )
    return ffi
