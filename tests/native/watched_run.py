"""Drives the device callback under forbidden_calls.c, and prints what that counted."""

import ctypes
import json
import sys
from pathlib import Path

import numpy as np

from tests.support.c_plugins import CPlugin
from tests.support.driven_host import DrivenHost
from tests.support.everything import CONTROL, everything, mics
from tests.support.numba_plugin import Smoother
from treadle.engine.backends.channels import Routing
from treadle.engine.native import ffi, lib
from treadle.plugins import Modes

count_forbidden_calls = ctypes.CDLL(None).count_forbidden_calls


def pointer(c_data):
    return ctypes.c_void_p(int(ffi.cast("uintptr_t", c_data)))


def full_patch(extra):
    patch = everything(Path(sys.argv[1]))
    patch.headphones(Smoother(patch.mics(1)))
    patch.headphones(CPlugin(extra, patch.mics(1), name="extra"))
    return patch


def watch(extra):
    """With events, a graph swap, an asset swap, NaN input, a faulty node and the recording tap."""
    host = DrivenHost(full_patch(extra), tap_s=0.1)
    device = Routing((0, 1, 2, 3), (0, 1, 2)).interleaved(host.pointer)
    for time_s, name, value in CONTROL:
        host.set(name, value, time_s)
    samples, output, calls = mics(), np.zeros((100, 3), np.float32), 0
    samples[5000], samples[9000] = np.nan, 1.0
    for start in range(0, len(samples) - 100, 100):
        if start == 30_000:
            host.play(full_patch(extra), crossfade_s=0.1)
        if start == 40_000:
            host.graph.control("bank.gain_db")[0].modes = Modes([100, 200])
        calls += count_forbidden_calls(
            pointer(ffi.addressof(lib, "treadle_portaudio_callback")),
            pointer(samples[start:].ctypes.data),
            pointer(output.ctypes.data),
            ctypes.c_ulong(100),
            pointer(device),
        )
        host.poll()
    status = host.status()
    return {"calls": calls, "steps": status.steps, "messages": status.messages}


print(json.dumps({extra: watch(extra) for extra in ("fragile", "allocating", "locking")}))
