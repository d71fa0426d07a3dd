"""Runs the property-based tests on a build with compiler sanitizers, after checking that the
sanitizers catch deliberately faulty plugins.

Its arguments are the built module, the compiler flags that made it, and then the arguments of the
property-based tests.
"""

import ctypes
import importlib.util
import os
import sys
import tempfile

module_path, flags = sys.argv.pop(1), sys.argv.pop(1).split()
del os.environ["LD_PRELOAD"]  # the compiler and the plugins' helpers run as usual
spec = importlib.util.spec_from_file_location("treadle._native", module_path)
sys.modules[spec.name] = importlib.util.module_from_spec(spec)

from tests.native.properties.__main__ import main  # noqa: E402
from tests.native.properties.checks import faults_of_one_run  # noqa: E402
from tests.native.properties.planted import Planted  # noqa: E402
from tests.native.properties.trial import Trial  # noqa: E402
from treadle.engine.native import Memory, ffi, lib  # noqa: E402

REPORTS = {
    "arena_overrun": "AddressSanitizer: use-after-poison",
    "block_overrun": "AddressSanitizer: heap-buffer-overflow",
    "integer_overflow": "runtime error: signed integer overflow",
    "float_overflow": "is outside the range of representable values",
}
libc = ctypes.CDLL(None)


def exact_zeros(memory, size_bytes, c_type="void *"):
    """Allocates zeroed memory like `Memory.zeros`, but with no slack in which an overrun could
    hide."""
    block = ctypes.c_void_p()
    sizes = map(ctypes.c_size_t, (lib.TREADLE_STATE_ALIGNMENT, size_bytes))
    assert libc.posix_memalign(ctypes.byref(block), *sizes) == 0
    ctypes.memset(block, 0, size_bytes)
    return memory.keep(ffi.gc(ffi.cast(c_type, block.value), lambda _: libc.free(block)))


def crash_report(node):
    """Runs a node on random input in a child process, and returns the child's standard error if it
    crashed, or else empty text."""
    with tempfile.TemporaryFile("w+") as errors:
        if not (child := os.fork()):
            os.dup2(errors.fileno(), sys.stderr.fileno())
            try:
                faults_of_one_run(Trial(node, 0))
            finally:
                os._exit(0)
        _, status = os.waitpid(child, 0)
        errors.seek(0)
        return errors.read() if status else ""


Memory.zeros = exact_zeros
for symbol, report in REPORTS.items():
    if report not in crash_report(Planted(symbol, *flags)):
        sys.exit(f"The sanitizers missed the planted {symbol}.")
    print(f"Caught the planted {symbol}.", flush=True)
sys.exit(main())
