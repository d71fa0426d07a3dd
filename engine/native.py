"""Imports the compiled module, and allocates memory that the audio thread can use."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle._native import ffi, lib
from treadle.engine.errors import TreadleError, unknown_name

__all__ = ["SIMD_PATHS", "Memory", "Samples", "chosen_simd", "ffi", "lib", "usable_simd_paths"]

Samples = NDArray[np.float32]

SIMD_PATHS = ("portable", "avx2", "avx512")
PAGE_BYTES = 16_384


def usable_simd_paths() -> tuple[str, ...]:
    return SIMD_PATHS[: lib.treadle_best_simd() + 1]


def chosen_simd() -> str:
    """Returns the best SIMD path of this processor, unless TREADLE_SIMD names another."""
    usable = usable_simd_paths()
    path = os.environ.get("TREADLE_SIMD") or usable[-1]
    if path not in SIMD_PATHS:
        raise unknown_name("SIMD path", path, SIMD_PATHS, "TREADLE_SIMD")
    if path not in usable:
        raise TreadleError(f"TREADLE_SIMD={path}, but this processor has only {', '.join(usable)}.")
    return path


class Memory:
    """A Memory is an arena for C data: all that it allocates stays valid as long as it lives."""

    def __init__(self) -> None:
        self._kept: list[object] = []
        self._page, self._page_used_bytes = ffi.NULL, PAGE_BYTES

    def keep(self, owner: Any) -> Any:
        self._kept.append(owner)
        return owner

    def new(self, c_type: str, contents: object = None) -> Any:
        return self.keep(ffi.new(c_type, contents))

    def zeros(self, size_bytes: int, c_type: str = "void *") -> Any:
        """Allocates aligned zeros, written once so that the audio thread meets no page fault."""
        alignment = lib.TREADLE_STATE_ALIGNMENT
        block = np.full(size_bytes + alignment, 0, np.uint8)
        self._kept.append(block)
        return ffi.cast(c_type, block.ctypes.data + -block.ctypes.data % alignment)

    def packed(self, size_bytes: int, c_type: str = "void *", alignment: int = 8) -> Any:
        """Allocates zeroed C memory, placing small blocks side by side to share cache lines."""
        if size_bytes > lib.TREADLE_STATE_ALIGNMENT:
            return self.zeros(size_bytes, c_type)
        start = self._page_used_bytes + -self._page_used_bytes % alignment
        if start + size_bytes >= PAGE_BYTES:
            self._page, start = self.zeros(PAGE_BYTES, "char *"), 0
        self._page_used_bytes = start + size_bytes
        return ffi.cast(c_type, self._page + start)

    def array(self, values: NDArray[Any], c_type: str) -> Any:
        contiguous = self.keep(np.ascontiguousarray(values))
        return ffi.cast(c_type, contiguous.ctypes.data)
