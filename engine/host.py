"""The control side of one C engine. A backend drives its audio side."""

import itertools
import threading
from typing import Any

import numpy as np

from treadle.engine.command_queue import CommandQueue
from treadle.engine.compiled_graph import CompiledGraph
from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.graph import Graph
from treadle.engine.monitor import Monitor
from treadle.engine.native import Memory, Samples, ffi, lib
from treadle.engine.node import Node
from treadle.engine.parameter import Control, Parameter
from treadle.engine.status import Event, Status

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 8_000, 384_000
LONGEST_TIME_S = 1e8
FADE_S = 0.05


class Host:
    """Safe to call from any Python thread. Its lock is never seen by the audio thread."""

    def __init__(self, rate_hz: int, seed: int, tap_s: float = 0.0) -> None:
        """With `tap_s`, the output is also copied to a ring at least that long."""
        self.rate_hz = checked_integer("the sample rate", rate_hz, LOWEST_RATE_HZ, HIGHEST_RATE_HZ)
        self._seed = checked_integer("seed", seed, -(2**63), 2**64)
        self._memory = Memory()
        self._tap_frames = 1 << int(tap_s * self.rate_hz).bit_length() if tap_s else 0
        tap = self._memory.zeros(4 * lib.TREADLE_OUTPUTS * self._tap_frames, "float *")
        self.pointer = self._memory.zeros(lib.treadle_engine_bytes(), "treadle_engine *")
        lib.treadle_engine_init(self.pointer, self.rate_hz, tap, self._tap_frames)
        self.monitor = Monitor(self.pointer, self.rate_hz)
        self._commands = CommandQueue(self.pointer, self.rate_hz)
        self._lock = threading.RLock()
        self._addresses: dict[str, int] = {}
        self._tokens = itertools.count(1)
        # What the audio thread may still be using, by the token that it will return.
        self._graphs: dict[int, CompiledGraph] = {}
        self._assets: dict[int, tuple[int, Memory]] = {}
        self._returned = ffi.new("uint64_t[]", lib.TREADLE_RETURN_CAPACITY)
        self._newest: CompiledGraph | None = None

    @property
    def frame(self) -> int:
        return int(lib.treadle_engine_frame(self.pointer))

    @property
    def graph(self) -> Graph:
        return self._compiled.graph

    @property
    def _compiled(self) -> CompiledGraph:
        assert self._newest, "no graph has been loaded"
        return self._newest

    def frames(self, time_s: float) -> int:
        return round(time_s * self.rate_hz)

    def load(self, graph: Graph, crossfade_s: float = 0.0) -> None:
        """If the graph cannot be built, the old one plays on."""
        ramp_frames = self.frames(checked_number("crossfade_s", crossfade_s, 0, 60))
        with self._lock:
            compiled = CompiledGraph(graph, self.pointer, self.rate_hz, self._seed, self._addresses)
            token = compiled.pointer.token = self._new_token()
            self._graphs[token] = self._newest = compiled
            swap = {"kind": lib.TREADLE_COMMAND_SWAP_GRAPH, "target": compiled.pointer}
            self._send({**swap, "ramp_frames": ramp_frames})

    def set(
        self, name: str, value: object, at_s: float | None = None, ramp_s: float | None = None
    ) -> None:
        with self._lock:
            _, control = self.graph.control(name)
            if ramp_s is None:
                ramp_s = control.smoothing_s
            command = {
                "kind": lib.TREADLE_COMMAND_SET,
                "address": self._addresses[name],
                "value": control.checked(value, name),
                "ramp_frames": self.frames(checked_number("ramp_s", ramp_s, 0, LONGEST_TIME_S)),
            }
            if at_s is not None:
                at_s = checked_number(f"the time of {name}", at_s, 0, LONGEST_TIME_S)
            self._send(command, None if at_s is None else self.frames(at_s))

    def set_control(self, node: Node, control: Control, value: float) -> None:
        with self._lock:
            self.set(f"{self.graph.names[node]}.{control.name}", value)

    def replace_asset(self, node: Node, asset: Any, memory: Memory) -> None:
        with self._lock:
            token = self._new_token()
            self._assets[token] = (self._compiled.pointer.token, memory)
            swap = {"kind": lib.TREADLE_COMMAND_SWAP_ASSET, "target": self._compiled.nodes[node]}
            self._send({**swap, "asset": asset, "token": token})

    def fade_in_from_silence(self) -> None:
        for bus in (lib.TREADLE_COMMAND_FADE_HEADPHONES, lib.TREADLE_COMMAND_FADE_SHAKER):
            self._fade(bus, False, 0.0, None)
            self._fade(bus, True, FADE_S, None)

    def fade_out(self) -> None:
        for bus in (lib.TREADLE_COMMAND_FADE_HEADPHONES, lib.TREADLE_COMMAND_FADE_SHAKER):
            self._fade(bus, False, FADE_S, None)

    def fade_shaker(self, audible: bool, frame: int | None = None) -> None:
        self._fade(lib.TREADLE_COMMAND_FADE_SHAKER, audible, FADE_S, frame)

    def is_silent(self) -> bool:
        """Whether both buses have faded out."""
        return bool(lib.treadle_engine_is_silent(self.pointer))

    def _fade(self, kind: int, audible: bool, duration_s: float, frame: int | None) -> None:
        self._send({"kind": kind, "value": audible, "ramp_frames": self.frames(duration_s)}, frame)

    def poll(self) -> int | None:
        """Sends what is due and frees what came back. Returns when held commands fall due."""
        with self._lock:
            self._commands.flush()
            # Tokens first: a returned graph's reports are then all in the ring, and can be named.
            count = lib.treadle_engine_take_returned(
                self.pointer, self._returned, len(self._returned)
            )
            self.monitor.read(self._node_name)
            for token in self._returned[0:count]:
                self._assets.pop(token, None)
                if self._graphs.pop(token, None):
                    self._assets = {
                        key: held for key, held in self._assets.items() if held[0] != token
                    }
            return self._commands.next_held_frame()

    def status(self) -> Status:
        with self._lock:
            self.poll()
            return self.monitor.status(
                self.graph.patch.mic_count, self._commands.times_ring_was_full
            )

    def take_events(self) -> list[Event]:
        with self._lock:
            self.poll()
            return self.monitor.take_events()

    def take_tap(self) -> Samples:
        """Frames of left, right and shaker since the last call. For one thread only."""
        frames = np.empty((self._tap_frames, lib.TREADLE_OUTPUTS), np.float32)
        into = ffi.from_buffer("float[]", frames)
        return frames[: lib.treadle_engine_take_tap(self.pointer, into, len(frames))]

    def remember(self, name: str, value: object) -> None:
        """Makes the patch's own node show a value that was set by name."""
        node, control = self.graph.control(name)
        if isinstance(control, Parameter):
            node.values[control.name] = control.checked(value, name)

    def _send(self, command: dict[str, Any], frame: int | None = None) -> None:
        with self._lock:
            self._commands.put(command, frame)
            self._commands.flush()

    def _new_token(self) -> int:
        if len(self._graphs) + len(self._assets) >= lib.TREADLE_RETURN_CAPACITY:
            self.poll()
        if len(self._graphs) + len(self._assets) >= lib.TREADLE_RETURN_CAPACITY:
            raise TreadleError(
                f"{lib.TREADLE_RETURN_CAPACITY} patches and assets are waiting for the audio "
                "thread: let it catch up before sending more."
            )
        return next(self._tokens)

    def _node_name(self, graph_token: int, index: int) -> str:
        graph = self._graphs[graph_token].graph
        return graph.names[graph.nodes[index]]
