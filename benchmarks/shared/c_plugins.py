"""Builds plugins from C against the installed public header, as someone else's would be."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import treadle
from treadle.engine.native import ffi


def build_library(source: Path, folder: str | Path, *more_flags: str) -> Path:
    """Compiles a C file into a shared library in `folder`, and returns the library's path."""
    library = Path(folder, f"{source.stem}.so")
    flags = ["-shared", "-fPIC", "-O1", "-Wall", "-Wextra", "-Werror", f"-I{treadle.include_dir()}"]
    subprocess.run(["cc", *flags, *more_flags, source, "-o", library, "-lm"], check=True)
    return library


@functools.cache
def plugin_library(source: Path, *flags: str) -> ctypes.CDLL:
    """Compiles and loads a C file, once for each set of flags."""
    with tempfile.TemporaryDirectory() as folder:
        return ctypes.CDLL(build_library(source, folder, *flags))


def c_plugin(symbol: str, source: Path, *flags: str) -> Any:
    """Returns a cffi pointer to the `treadle_plugin` that a C file defines as `symbol`."""
    address = ctypes.addressof(ctypes.c_char.in_dll(plugin_library(source, *flags), symbol))
    return ffi.cast("treadle_plugin *", address)
