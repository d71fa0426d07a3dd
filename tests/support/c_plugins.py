"""Plugins built from C against the installed public header, as someone else's would be."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import treadle
from treadle.engine.native import ffi
from treadle.engine.node import Kernel, Node

HERE = Path(__file__).parent


def build_library(source, folder, *more_flags):
    library = Path(folder, f"{source.stem}.so")
    flags = ["-shared", "-fPIC", "-O1", "-Wall", "-Wextra", "-Werror", f"-I{treadle.include_dir()}"]
    subprocess.run(["cc", *flags, *more_flags, source, "-o", library, "-lm"], check=True)
    return library


@functools.cache
def plugin_library(source, *flags):
    with tempfile.TemporaryDirectory() as folder:
        return ctypes.CDLL(build_library(source, folder, *flags))


def c_plugin(symbol, source=HERE / "plugins.c", *flags):
    address = ctypes.addressof(ctypes.c_char.in_dll(plugin_library(source, *flags), symbol))
    return ffi.cast("treadle_plugin *", address)


class CPlugin(Node):
    def __init__(self, symbol, source, name=None):
        self._symbol = symbol
        super().__init__(source.channels, channels=1, name=name)

    def kernel(self, rate_hz, memory):
        return Kernel(c_plugin(self._symbol))
