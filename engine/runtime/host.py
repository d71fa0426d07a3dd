"""Controls one C engine from Python. A backend drives its audio thread."""

import dataclasses
import threading
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.graph.graph import Graph, Values
from treadle.engine.graph.midi_mappings import ControllerMapping
from treadle.engine.graph.node import Context, Node
from treadle.engine.midi import MIDI
from treadle.engine.native import Memory, lib
from treadle.engine.runtime.addresses import Addresses
from treadle.engine.runtime.binding import abandon, bind, unbind
from treadle.engine.runtime.carry_over import CarryOver, Playing, Start
from treadle.engine.runtime.command_queue import Command, CommandQueue
from treadle.engine.runtime.compiled_graph import CompiledGraph
from treadle.engine.runtime.controls import MAX_TIME_S, ControlSender
from treadle.engine.runtime.monitor import Monitor
from treadle.engine.runtime.reclaimer import Reclaimer
from treadle.engine.runtime.status import Event, Status
from treadle.engine.runtime.step_events import StepEvents
from treadle.engine.runtime.subscription import Subscription

MIN_RATE_HZ, MAX_RATE_HZ = 8_000, 384_000
MAX_BLOCK_FRAMES = 65_536
MAX_CROSSFADE_S = 60.0
FADE_S = 0.05
BUS_FADES = (lib.TREADLE_COMMAND_FADE_HEADPHONES, lib.TREADLE_COMMAND_FADE_SHAKER)
Owner = TypeVar("Owner")


def checked_rate(rate_hz: object) -> int:
    return checked_integer("the sample rate", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)


def checked_block(frames: object) -> int:
    return checked_integer("block size", frames, 1, MAX_BLOCK_FRAMES)


class Host:
    """Loads graphs into one C engine, sends it commands and reads its reports.

    Any Python thread may call it, and the audio thread never sees its locks. A live host owns the
    parameters of the nodes that it plays, from `load` until they are swapped out or it is closed.
    """

    def __init__(
        self,
        rate_hz: int,
        seed: int,
        tap_s: float = 0.0,
        *,
        live: bool = False,
        period_frames: int = 64,
        checked: bool = False,
    ) -> None:
        """Makes an engine. With `tap_s`, its output is also copied to a ring at least that long."""
        self.rate_hz = checked_rate(rate_hz)
        self._memory = Memory()
        self.tap_frames = 1 << int(tap_s * self.rate_hz).bit_length() if tap_s else 0
        tap = self._memory.zeros(4 * lib.TREADLE_OUTPUTS * self.tap_frames, "float *")
        self.pointer = self._memory.zeros(lib.treadle_engine_bytes(), "treadle_engine *")
        lib.treadle_engine_init(self.pointer, self.rate_hz, tap, self.tap_frames)
        self._addresses, self._steps = Addresses(), StepEvents()
        self.monitor = Monitor(self.pointer, self.rate_hz, self._addresses, self._steps.read)
        self._context = Context(
            rate_hz=self.rate_hz,
            memory=self._memory,
            name="",
            seed=checked_integer("seed", seed, -(2**63), 2**64),
            live=live,
            period_frames=checked_block(period_frames),
            checked=checked,
            log=self.monitor.log,
        )
        self._queue = CommandQueue(self.pointer, self.rate_hz, live)
        self._controls = ControlSender(
            self.pointer, self._queue, self._addresses, self.monitor, live
        )
        self._reclaimer = Reclaimer(self.pointer)
        # The first is held for a whole load, which may take seconds, and the second only briefly.
        self._load_lock, self._lock = threading.RLock(), threading.RLock()
        self._newest: CompiledGraph | None = None
        # While a graph loads: the assets that nodes have been given since it began.
        self._late_assets: dict[Node, tuple[Any, Memory]] | None = None
        # Each is called with the rate that `change_rate` is about to set.
        self.before_new_rate: list[Callable[[int], None]] = []
        self.muted = self._faded_out = self._closed = False
        self._outages = self._swap_serial = 0

    @property
    def frame(self) -> int:
        return int(lib.treadle_engine_frame(self.pointer))

    @property
    def graph(self) -> Graph:
        return self.compiled.graph

    @property
    def compiled(self) -> CompiledGraph:
        assert self._newest, "no graph has been loaded"
        return self._newest

    @property
    def device_is_away(self) -> bool:
        """Says whether there is a device outage: from `lose_device` until a backend clears it."""
        return self._controls.device_is_away

    @device_is_away.setter
    def device_is_away(self, is_away: bool) -> None:
        self._controls.device_is_away = is_away

    def keep(self, owner: Owner) -> Owner:
        """Keeps `owner` alive as long as the engine, and returns it.

        Use it for any object whose memory the audio thread points to.
        """
        self._memory.keep(owner)
        return owner

    def frames(self, time_s: float) -> int:
        return round(time_s * self.rate_hz)

    @property
    def is_swap_waiting(self) -> bool:
        """Says whether the audio thread has yet to start the newest graph."""
        return bool(lib.treadle_engine_executed_serial(self.pointer) < self._swap_serial)

    def mark(self) -> int:
        """Marks this moment among the commands, and returns a number by which to refer to it."""
        with self._lock:
            return self._queue.send([{"kind": lib.TREADLE_COMMAND_MARK}])

    def load(
        self, graph: Graph, crossfade_s: float = 0.0, carry_over: CarryOver | None = None
    ) -> None:
        """Builds a graph and crossfades to it. If it cannot be built, the old one plays on."""
        crossfade_s = checked_number("crossfade_s", crossfade_s, 0, MAX_CROSSFADE_S)
        with self._load_lock:
            self._load(graph, crossfade_s, carry_over or CarryOver(self.mark()), self.rate_hz)

    def change_rate(self, rate_hz: int) -> None:
        """Reloads the patch at a new sample rate, keeping parameter values and scheduled changes.

        No backend may call the engine meanwhile.
        """
        rate_hz = checked_rate(rate_hz)
        with self._load_lock:
            for prepare in self.before_new_rate:
                prepare(rate_hz)
            self._load(self.graph, 0.0, CarryOver(self.mark()), rate_hz)

    def change_period(self, period_frames: int) -> None:
        """Records the device's new period (buffer size), and reloads the patch if it has helper
        processes whose latency depends on that.
        """
        with self._load_lock:
            self._context = dataclasses.replace(self._context, period_frames=period_frames)
            if self.compiled.upkeeps and self.compiled.latency_frames:
                self.load(self.graph, FADE_S)

    def close(self) -> None:
        """Stores the last parameter values in the nodes, and ends the plugins' helper processes.

        Call it only once no backend is calling the engine.
        """
        with self._lock:
            if self._newest and self._context.live and not self._closed:
                unbind(self._newest, self.graph.nodes, keeps_bus_values=True)
            self._closed = True
            for compiled in self._reclaimer.graphs.values():
                compiled.close()

    def set(
        self, name: str, value: object, at_s: float | None = None, ramp_s: float | None = None
    ) -> None:
        """Sets a parameter or a vector, fires a trigger, or sends MIDI, now or at `at_s`."""
        if at_s is not None:
            at_s = checked_number(f"the time of {name}", at_s, 0, MAX_TIME_S)
        with self._lock:
            if name == MIDI:
                self._controls.send_midi(value, at_s)
            else:
                self._set(self.graph.spelt_out(name, value), at_s, ramp_s)

    def cancel(self, name: str | None = None) -> None:
        """Drops the changes that wait for their time: those of one name, or all."""
        with self._lock:
            self._controls.cancel(self.compiled, name)

    def panic(self) -> None:
        """Ends every note, and drops the MIDI messages and triggers that wait for their time."""
        with self._lock:
            self._controls.panic()

    def values(self) -> Values:
        """Returns the value of each parameter of the newest graph, and None for each trigger."""
        with self._lock:
            return self.compiled.values.shown()

    def value_of(self, node: Node, name: str) -> float | None:
        """Returns the current numeric value of a node's parameter.

        Returns None if this engine is not playing the node, or a signal drives the parameter.
        """
        with self._lock:
            if not self._plays(node):
                return None
            values, name = self.compiled.values, f"{self.graph.names[node]}.{name}"
            return values.number(name) if name in values.states else None

    def set_numbers(self, node: Node, numbers: Mapping[str, float]) -> bool:
        """Sets a playing node's controls, or returns False if the node is not playing here."""
        with self._lock:
            if self._plays(node):
                owner = self.graph.names[node]
                self._set({f"{owner}.{name}": number for name, number in numbers.items()})
            return self._plays(node)

    def replace_asset(self, node: Node, asset: Any, memory: Memory) -> None:
        """Gives a node that is playing or loading another asset, whose C data `memory` holds."""
        with self._lock:
            if self._plays(node):
                target = self.compiled.nodes[node]
                self._send_asset(lib.TREADLE_COMMAND_SWAP_ASSET, target, asset, memory)
            if self._late_assets is not None:
                self._late_assets[node] = asset, memory

    def map_controllers(self, graph: Graph, mappings: list[ControllerMapping]) -> None:
        """Replaces all of a graph's mappings with these, unless it has been swapped out since."""
        with self._lock:
            if graph is not self.graph or mappings == graph.mappings:
                return
            graph.mappings = mappings
            self._send_mappings()

    def follow(self) -> Subscription:
        """Returns a new subscription to the events, changes and levels."""
        with self._lock:
            return self.monitor.subscribe()

    def lose_device(self) -> None:
        """Begins a device outage, which the next `fade_in_from_silence` ends.

        The engine stays silent, and plays no note or trigger, until it has executed the commands
        that were queued before that call.
        """
        with self._lock:
            self.device_is_away, self._outages = True, self._outages + 1
            lib.treadle_engine_begin_outage(self.pointer, self._outages)

    def fade_in_from_silence(self) -> None:
        """Silences the headphones and the shaker at once, and fades them in unless they
        are muted.
        """
        with self._lock:
            self._faded_out = False
            for bus in BUS_FADES:
                self._fade(bus, False, 0.0, None)
            self._queue.send([{"kind": lib.TREADLE_COMMAND_END_OUTAGE, "address": self._outages}])
            self.mute(self.muted)

    def fade_out(self, frame: int | None = None) -> None:
        """Fades the headphones and the shaker out, now or starting at `frame`."""
        with self._lock:
            self._faded_out = True
            for bus in BUS_FADES:
                self._fade(bus, False, FADE_S, frame)

    def mute(self, muted: bool) -> None:
        """Mutes or unmutes the headphones and the shaker. Unmuting does not undo a `fade_out`."""
        with self._lock:
            self.muted = muted
            for bus in BUS_FADES:
                self._fade(bus, not (muted or self._faded_out), FADE_S, None)

    def fade_shaker(self, audible: bool, frame: int | None = None) -> None:
        with self._lock:
            self._fade(lib.TREADLE_COMMAND_FADE_SHAKER, audible, FADE_S, frame)

    def is_silent(self) -> bool:
        """Returns whether the headphones and the shaker have both faded out."""
        return bool(lib.treadle_engine_is_silent(self.pointer))

    def poll(self) -> int | None:
        """Does the engine's periodic work off the audio thread.

        It sends queued commands, reads reports, frees retired graphs and assets, and calls each
        kernel's `upkeep`. Returns the frame at which the first command that is still queued is due,
        if any.
        """
        with self._lock:
            self._queue.flush()
            # Tokens come first: a retired graph's reports are then all in the ring.
            retired = self._reclaimer.take_retired()
            self.monitor.read(self.graph.mic_count, self._reclaimer.graphs)
            for token in retired:
                self._reclaimer.free(token)
            for compiled in self._reclaimer.graphs.values():
                for upkeep in compiled.upkeeps:
                    upkeep()
            return self._queue.next_held_frame()

    def status(self, reader: Subscription | None = None) -> Status:
        """Returns the status, with the highest levels and load since the reader's last call."""
        with self._lock:
            self.poll()
            return self.monitor.status(
                reader or self.monitor.own_subscription,
                latency_frames=self.compiled.latency_frames,
                delayed_commands=self._queue.delayed,
                **self._steps.status_fields(),
            )

    def take_events(self) -> list[Event]:
        with self._lock:
            self.poll()
            return self.monitor.own_subscription.take_events()

    def _set(
        self, values: Mapping[str, object], at_s: float | None = None, ramp_s: float | None = None
    ) -> None:
        # What has already happened is published first, so that subscribers get changes in order.
        self.monitor.read_reports(self._reclaimer.graphs)
        self._controls.set(self.compiled, values, at_s, ramp_s)

    def _plays(self, node: Node) -> bool:
        return bool(self._newest and not self._closed and node in self._newest.nodes)

    def _starts(self, graph: Graph, carry_over: CarryOver) -> dict[str, Start]:
        old = self._newest
        return carry_over.starts(graph, Playing(old.graph, old.values) if old else None)

    def _load(self, graph: Graph, crossfade_s: float, carry_over: CarryOver, rate_hz: int) -> None:
        compiled, old = None, self._newest
        try:
            with self._lock:
                self._require_room()
                self._late_assets = {}
                if self._context.live:
                    bind(graph, self)
                starts, mappings = self._starts(graph, carry_over), graph.mappings
            # This is outside the lock: it may take seconds, and the old patch is being played.
            context = dataclasses.replace(self._context, rate_hz=rate_hz)
            compiled = CompiledGraph(graph, self.pointer, context, self._addresses, starts)
            with self._lock:
                if self._closed:
                    return
                if rate_hz != self.rate_hz:
                    self._set_rate(context)
                self._swap_in(compiled, crossfade_s, carry_over)
                # The nodes' assets and the graph's mappings may have changed during the load.
                for node, (asset, memory) in list(self._late_assets.items()):
                    self.replace_asset(node, asset, memory)
                if graph.mappings is not mappings:
                    self._send_mappings()
        finally:  # also after Ctrl-C, wherever that came
            with self._lock:
                self._late_assets = None
                bound = [*graph.nodes, *(old.nodes if old else ())]
                abandon((node for node in bound if not self._plays(node)), self)
            if compiled and compiled is not self._newest:
                compiled.close()

    def _swap_in(self, compiled: CompiledGraph, crossfade_s: float, carry_over: CarryOver) -> None:
        old = self._newest
        compiled.set_starts(self._starts(compiled.graph, carry_over), old.addresses if old else {})
        swap = {"kind": lib.TREADLE_COMMAND_SWAP_GRAPH, "target": compiled.pointer}
        self._reclaimer.keep_graph(compiled)
        self._newest = compiled
        self._swap_serial = self._queue.send([{**swap, "ramp_s": crossfade_s}])
        if old and self._context.live:
            leaving = [node for node in old.nodes if node not in compiled.nodes]
            unbind(old, leaving, keeps_bus_values=False)

    def _set_rate(self, context: Context) -> None:
        self.poll()  # reports are timed in frames of the old rate
        self._context, self.rate_hz = context, int(context.rate_hz)
        self.monitor.rate_hz = self.rate_hz
        lib.treadle_engine_change_rate(self.pointer, self.rate_hz)
        self._queue.change_rate(self.rate_hz)

    def _fade(self, kind: int, audible: bool, duration_s: float, frame: int | None) -> None:
        commands: list[Command] = [{"kind": kind, "value": audible, "ramp_s": duration_s}]
        if frame is None:
            self._queue.send(commands)
        else:
            self._queue.send_at(frame / self.rate_hz, commands)

    def _send_mappings(self) -> None:
        memory = Memory()
        table = self.compiled.mapping_table(memory)
        self._send_asset(lib.TREADLE_COMMAND_SWAP_MAPPINGS, self.compiled.pointer, table, memory)

    def _send_asset(self, kind: int, target: Any, asset: Any, memory: Memory) -> None:
        self._require_room()
        token = self._reclaimer.keep_asset(self.compiled, memory)
        self._queue.send([{"kind": kind, "target": target, "asset": asset, "token": token}])

    def _require_room(self) -> None:
        if self._reclaimer.is_full:
            self.poll()
        if self._reclaimer.is_full:
            raise TreadleError(
                f"{lib.TREADLE_RETIRED_CAPACITY} patches and assets are waiting for the audio "
                "thread: let it catch up before sending more."
            )
