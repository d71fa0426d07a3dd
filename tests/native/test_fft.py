"""Tests the C FFT against NumPy's."""

import numpy as np
import pytest

from benchmarks.shared.signals import error_db
from treadle.engine.native import SIMD_PATHS, Memory, ffi, lib


def floats(pointer, count):
    """Returns a NumPy view of `count` floats at a C pointer."""
    return np.frombuffer(ffi.buffer(pointer, 4 * count), np.float32)


@pytest.mark.parametrize("size", 2 ** np.arange(7, 17))
def test_it_equals_numpy_forward_and_back(simd, size):
    memory, bins = Memory(), size // 2 + lib.FFT_PADDING_BINS
    fft = lib.fft_prepare(memory.zeros(lib.fft_bytes(size)), size, SIMD_PATHS.index(simd))
    samples = np.random.default_rng(size).normal(size=size + 1).astype(np.float32)[1:]  # unaligned
    spectrum, back = memory.zeros(8 * bins, "float *"), memory.zeros(4 * size, "float *")
    parts = floats(spectrum, 2 * bins).reshape(2, bins)
    parts[:] = np.nan
    lib.fft_forward(fft, memory.array(samples, "float *"), spectrum)
    lib.fft_inverse(fft, spectrum, back)
    expected = np.pad(np.fft.rfft(samples.astype(float)), (0, lib.FFT_PADDING_BINS - 1))
    assert error_db(parts, np.stack([expected.real, expected.imag])) < -130
    assert error_db(floats(back, size) / size, samples) < -130
