"""Calls the audio device callback with forbidden_calls.c preloaded, and prints the number of
allocations, locks and writes that it made."""

import ctypes
import json
import sys
from pathlib import Path

import numpy as np

from tests.support.everything import CONTROL, everything, mics
from tests.support.kernels.numba_plugin import Smoother
from tests.support.kernels.plugins import CPlugin
from tests.support.live.driven_host import DrivenHost
from treadle.engine.backends.channels import Routing
from treadle.engine.native import Memory, ffi, lib
from treadle.plugins import Modes

count_forbidden_calls = ctypes.CDLL(None).count_forbidden_calls
planned_ns = ctypes.c_uint64.in_dll(ctypes.CDLL(None), "planned_ns")


def pointer(c_data):
    """Converts a cffi pointer or an address into a ctypes pointer."""
    return ctypes.c_void_p(int(ffi.cast("uintptr_t", c_data)))


def counted(callback, samples, output, user_data):
    """Runs 100 frames of the named C callback, and returns the number of forbidden calls in it."""
    arguments = ffi.addressof(lib, callback), samples.ctypes.data, output.ctypes.data
    return count_forbidden_calls(*map(pointer, arguments), ctypes.c_ulong(100), pointer(user_data))


def link_second_card(host):
    """Gives the host a link to a second card, and returns it.

    Its clock keeps step with the engine, however fast that is driven.
    """
    memory = host.keep(Memory())
    link = memory.zeros(lib.treadle_shaker_link_bytes(), "treadle_shaker_link *")
    clock = ctypes.CDLL(None).planned_clock_ns
    setup = {"main_rate_hz": host.rate_hz, "rate_hz": host.rate_hz, "channels": 1}
    setup["clock_ns"] = ffi.cast("void *", ctypes.cast(clock, ctypes.c_void_p).value)
    sink = lib.treadle_shaker_link_init(link, ffi.new("treadle_shaker_link_setup *", setup))
    lib.treadle_engine_use_shaker_sink(host.pointer, sink)
    return link


def full_patch(extra):
    """Returns the patch of every plugin, with a Numba plugin and the plugin `extra` of
    plugins.c."""
    patch = everything(Path(sys.argv[1]))
    patch.headphones(Smoother(patch.mics(1)))
    patch.headphones(CPlugin(extra, patch.mics(1), name="extra"))
    return patch


def watch(extra):
    """Plays a patch of every plugin and the test plugin `extra`, and returns a report of the run.

    The report has the number of allocations, locks and writes in the callbacks, the engine's
    messages, the step count and the second card's peak.

    The run has events, a graph swap, an asset swap, NaN input, a faulty node, the recording tap and
    the shaker on a second card.
    """
    host = DrivenHost(full_patch(extra), tap_s=0.1)
    device = Routing((0, 1, 2, 3), (0, 1, 2)).interleaved(host.pointer)
    for time_s, name, value in CONTROL:
        host.set(name, value, time_s)
    samples, output, calls = mics(), np.zeros((100, 3), np.float32), 0
    samples[5000], samples[9000] = np.nan, 1.0
    link, second_card = link_second_card(host), np.zeros(len(samples), np.float32)
    for start in range(0, len(samples) - 100, 100):
        planned_ns.value = start * 10**9 // host.rate_hz
        if start == 30_000:
            host.play(full_patch(extra), crossfade_s=0.1)
        if start == 40_000:
            host.graph.control("bank.gain_db")[0].modes = Modes([100, 200])
        calls += counted("treadle_portaudio_callback", samples[start:], output, device)
        calls += counted("treadle_shaker_link_callback", samples, second_card[start:], link)
        host.poll()
    status = host.status()
    heard = {"steps": status.steps, "second_card_peak": float(second_card.max())}
    return {"calls": calls, "messages": status.messages, **heard}


print(json.dumps({extra: watch(extra) for extra in ("fragile", "allocating", "locking")}))
