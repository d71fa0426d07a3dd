"""Runs Python with a preloaded library that counts the calls forbidden on the audio thread:
allocations, locks and writes."""

import os
import platform
import subprocess
import sys

import pytest

from benchmarks.shared.c_plugins import build_library
from tests.support.paths import ROOT


def run_watched(folder, *arguments):
    """Runs Python with these arguments and forbidden_calls.c preloaded, and returns the result.

    The library is built in `folder`. Without glibc, the test is skipped.
    """
    if platform.libc_ver()[0] != "glibc":
        pytest.skip("needs Linux with glibc, whose allocator the counter wraps")
    library = build_library(ROOT / "tests/native/forbidden_calls.c", folder)
    environment = {**os.environ, "LD_PRELOAD": str(library)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, cwd=ROOT, stdout=subprocess.PIPE, text=True)
