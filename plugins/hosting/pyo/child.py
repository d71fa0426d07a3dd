"""Builds and runs a pyo graph in the child process, the only place where Treadle imports pyo."""

import gc
import io
import os
import pickle
import random
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from types import FrameType
from typing import Any

from treadle.engine.errors import TreadleError
from treadle.engine.loading.patch_script import errors_located_in
from treadle.engine.native import Memory, ffi, lib
from treadle.plugins.subprocess_bridge.helper import Reply
from treadle.plugins.subprocess_bridge.link import Link, ask_for_real_time

INSTALL_HINT = 'install it with `pip install "treadle[pyo]"`.'
# pyo's verbosity is a sum of flags.
ERRORS_AND_WARNINGS = 1 | 4


def import_pyo() -> Any:
    """Imports pyo quietly, or raises an error that says how to install it."""
    os.environ["PYO_GUI_WX"] = "0"
    try:
        with redirect_stdout(io.StringIO()):  # its advice on GUI toolkits
            import pyo
    except ImportError as error:
        raise TreadleError(f"pyo cannot be loaded ({error}): {INSTALL_HINT}") from None
    return pyo


def call_keeping_locals(call: Callable[[], Any], path: Path, kept: list[object]) -> Any:
    """Returns the result of `call()`, and appends to `kept` the local variables of each function
    from the source file `path` that ran during it.

    pyo stops an object as soon as nothing refers to it, so a Pattern held only in a local variable
    would otherwise stop.
    """

    def keep(frame: FrameType, event: str, argument: object) -> None:
        if event == "return" and Path(frame.f_code.co_filename) == path:
            kept.append(dict(frame.f_locals))

    sys.setprofile(keep)
    try:
        return call()
    finally:
        sys.setprofile(None)


def build_graph(pyo: Any, link: Link, pickled_build: bytes, path: Path) -> list[object]:
    """Calls the user's function and sends its result to pyo's output.

    It returns all the objects that must stay alive.
    """
    sources = [pyo.Input(list(range(link.input_count)))] if link.input_count else []
    parameters = {
        name: pyo.Input(channel)
        for channel, name in enumerate(link.parameter_names, link.input_count)
    }
    kept: list[object] = [sources, parameters]
    with errors_located_in(path):
        build = pickle.loads(pickled_build)
        result = call_keeping_locals(lambda: build(*sources, **parameters), path, kept)
        parts = list(result) if isinstance(result, list | tuple) else [result]
        # Indexing a pyo object gives a bare stream.
        parts = [pyo.Dummy([part]) if hasattr(part, "_getStream") else part for part in parts]
        if not parts or not all(isinstance(part, pyo.PyoObject) for part in parts):
            raise TreadleError(
                f"Pyo's function must return a pyo object or a list of them, not {result!r}."
            )
        for part in parts:
            if part.isOutputting():
                part.play()  # or it would be heard twice
        return [kept, build, parts, pyo.Mix(parts, voices=link.output_count).out()]


def reseed(pyo: Any, server: Any, seed: int) -> None:
    """Seeds both Python's and pyo's random numbers."""
    random.seed(seed)
    server.setGlobalSeed(seed % (2**31 - 1) + 1)
    pyo.Noise().stop()  # pyo applies its seed when a random object is made


def run_graph(
    reply: Reply, link: Link, file: int, doorbell: int, pickled_build: bytes, path: Path
) -> None:
    """Starts a pyo server with the user's graph, and processes audio blocks until the parent
    process disconnects.
    """
    pyo, memory = import_pyo(), Memory()
    end = link.open_end(file, doorbell, memory)
    server = pyo.Server(
        sr=link.rate_hz,
        nchnls=link.output_count,
        ichnls=max(link.sent_channels, 1),
        buffersize=link.block_frames,
        audio="manual",
    )
    server.setVerbosity(ERRORS_AND_WARNINGS)
    server.deactivateMidi()
    server.boot()
    reseed(pyo, server, 0)
    memory.keep(build_graph(pyo, link, pickled_build, path))
    server.start()
    inputs = ffi.cast("float *", int(server.getInputAddr(), 16))
    outputs = ffi.cast("float *", int(server.getOutputAddr(), 16))
    gc.freeze()  # keeps collections short
    if link.live:
        ask_for_real_time()
    reply(None)
    # The node's seed arrives with the first block.
    running = lib.treadle_bridge_read(end, inputs)
    reseed(pyo, server, end.counters.seed)
    while running:
        server.process()
        lib.treadle_bridge_write(end, outputs)
        running = lib.treadle_bridge_read(end, inputs)
