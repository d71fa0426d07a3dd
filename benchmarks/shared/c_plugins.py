"""Plugins built from C against the installed public header, as someone else's would be."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import treadle
from treadle.engine.native import ffi


def build_library(source, folder, *more_flags):
    library = Path(folder, f"{source.stem}.so")
    flags = ["-shared", "-fPIC", "-O1", "-Wall", "-Wextra", "-Werror", f"-I{treadle.include_dir()}"]
    subprocess.run(["cc", *flags, *more_flags, source, "-o", library, "-lm"], check=True)
    return library


@functools.cache
def plugin_library(source, *flags):
    with tempfile.TemporaryDirectory() as folder:
        return ctypes.CDLL(build_library(source, folder, *flags))


def c_plugin(symbol, source, *flags):
    address = ctypes.addressof(ctypes.c_char.in_dll(plugin_library(source, *flags), symbol))
    return ffi.cast("treadle_plugin *", address)
