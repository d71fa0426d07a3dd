"""The control side of one C engine. A backend drives its audio side."""

import dataclasses
import itertools
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.midi_mappings import ControllerMapping
from treadle.engine.graph.node import Context, Node
from treadle.engine.graph.parameter import Choice, Control, Trigger, checked_value
from treadle.engine.graph.vectors import Vector
from treadle.engine.midi import MIDI, checked_message, strikes_a_key, unpacked
from treadle.engine.native import Memory, lib
from treadle.engine.runtime.command_queue import NEAR_S, Command, CommandQueue
from treadle.engine.runtime.compiled_graph import CompiledGraph
from treadle.engine.runtime.live_changes import LiveChanges
from treadle.engine.runtime.monitor import Monitor
from treadle.engine.runtime.reclaimer import Reclaimer
from treadle.engine.runtime.status import Event, Status
from treadle.engine.runtime.subscription import Subscription

MIN_RATE_HZ, MAX_RATE_HZ = 8_000, 384_000
MAX_TIME_S = 1e8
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
    """Safe to call from any Python thread. Its lock is never seen by the audio thread."""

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
        """With `tap_s`, the output is also copied to a ring at least that long."""
        self.rate_hz = checked_rate(rate_hz)
        self._memory = Memory()
        self.tap_frames = 1 << int(tap_s * self.rate_hz).bit_length() if tap_s else 0
        tap = self._memory.zeros(4 * lib.TREADLE_OUTPUTS * self.tap_frames, "float *")
        self.pointer = self._memory.zeros(lib.treadle_engine_bytes(), "treadle_engine *")
        lib.treadle_engine_init(self.pointer, self.rate_hz, tap, self.tap_frames)
        self.monitor = Monitor(self.pointer, self.rate_hz)
        self._context = Context(
            rate_hz=self.rate_hz,
            memory=self._memory,
            name="",
            seed=checked_integer("seed", seed, -(2**63), 2**64),
            live=live,
            period_frames=checked_block(period_frames),
            checked=checked,
            log=self.monitor.log_once,
        )
        self._commands = CommandQueue(self.pointer, self.rate_hz, live)
        self._loans, self._changes = Reclaimer(self.pointer), LiveChanges(self.monitor)
        self._lock = threading.RLock()
        # A name keeps its number through every graph, so a command can outlast a swap.
        self._addresses: dict[str, int] = {}
        self._newest: CompiledGraph | None = None
        # Each is called with the rate that `change_rate` is about to set.
        self.before_new_rate: list[Callable[[int], None]] = []
        self.muted = self._faded_out = False
        # From `lose_device` until the backend has its server again.
        self.device_is_away = False
        self._absences = 0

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

    def keep(self, owner: Owner) -> Owner:
        """Holds what the audio thread points to for as long as the engine lives."""
        self._memory.keep(owner)
        return owner

    def frames(self, time_s: float) -> int:
        return round(time_s * self.rate_hz)

    def load(self, graph: Graph, crossfade_s: float = 0.0) -> None:
        """If the graph cannot be built, the old one plays on."""
        ramp_frames = self.frames(checked_number("crossfade_s", crossfade_s, 0, MAX_CROSSFADE_S))
        with self._lock:
            self._require_room_to_lend()
            for name in graph.controls:
                self._addresses.setdefault(name, len(self._addresses))
            addresses = dict(self._addresses)
        # Outside the lock: a plugin may take seconds to load, and the old patch is being played.
        context = dataclasses.replace(self._context, memory=Memory())
        compiled = CompiledGraph(graph, self.pointer, context, addresses)
        with self._lock:
            self._loans.lend_graph(compiled)
            self._newest = compiled
            swap = {"kind": lib.TREADLE_COMMAND_SWAP_GRAPH, "target": compiled.pointer}
            self._send({**swap, "ramp_frames": ramp_frames})

    def bind(self, bound: bool) -> None:
        """While bound, assigning to a parameter of the graph's nodes changes the sound."""
        with self._lock:
            graph = self.graph
            for node in graph.nodes:
                node.player = self if bound else None
            for (node, name), value in graph.overrides.items():
                node.values[name] = value
            graph.overrides.clear()

    def change_rate(self, rate_hz: int) -> None:
        """While nothing drives it. The patch starts afresh, with its parameters as they are."""
        rate_hz = checked_rate(rate_hz)
        for prepare in self.before_new_rate:
            prepare(rate_hz)
        with self._lock:
            self.poll()
            waiting, old_rate_hz = self._changes.take_not_yet_due(), self.rate_hz
            lib.treadle_engine_change_rate(self.pointer, rate_hz)
            self.rate_hz = self.monitor.rate_hz = rate_hz
            self._loans.free_all()
            self._commands.restart(rate_hz)
            self._context = dataclasses.replace(self._context, rate_hz=rate_hz)
            self.load(self.graph)
            for change in waiting:
                with suppress(TreadleError):  # it was meant for an earlier patch
                    self.set(change.name, change.number, change.frame / old_rate_hz, change.ramp_s)

    def change_period(self, period_frames: int) -> None:
        """Only a plugin with a helper depends on the period, so only such a patch starts afresh."""
        self._context = dataclasses.replace(self._context, period_frames=period_frames)
        if self.compiled.upkeeps and self.compiled.latency_frames:
            self.load(self.graph, FADE_S)

    def set(
        self, name: str, value: object, at_s: float | None = None, ramp_s: float | None = None
    ) -> None:
        frame = None
        if at_s is not None:
            frame = self.frames(checked_number(f"the time of {name}", at_s, 0, MAX_TIME_S))
        if name == MIDI:
            message = checked_message(value)
            if not (strikes_a_key(unpacked(message)) and self._would_sound_late(frame)):
                self._send({"kind": lib.TREADLE_COMMAND_MIDI, "address": message}, frame)
            return
        if ramp_s is not None:
            ramp_s = checked_number("ramp_s", ramp_s, 0, MAX_TIME_S)
        with self._lock:
            commands, numbers = [], {}
            for part, given in self.graph.spelt_out(name, value).items():
                _, control = self.graph.control(part)
                numbers[part] = checked_value(control, given, part)
                if isinstance(control, Trigger) and self._would_sound_late(frame):
                    return
                takes_s = (
                    control.smoothing_s if ramp_s is None or isinstance(control, Choice) else ramp_s
                )
                command = {
                    "kind": lib.TREADLE_COMMAND_SET,
                    "address": self._addresses[part],
                    "value": numbers[part],
                    "ramp_frames": self.frames(takes_s),
                }
                commands.append(command)
            self._commands.send(commands, frame)
            if self._context.live:
                due = max(frame or 0, self.frame)
                for part, number in numbers.items():
                    self._changes.add(due, part, number, ramp_s)
                self._changes.show_due(self.graph, self.frame)

    def set_control(self, node: Node, control: Control | Vector, value: object) -> None:
        with self._lock:
            self.set(f"{self.graph.names[node]}.{control.name}", value)

    def replace_asset(self, node: Node, asset: Any, memory: Memory) -> None:
        with self._lock:
            self._lend(lib.TREADLE_COMMAND_SWAP_ASSET, self.compiled.nodes[node], asset, memory)

    def map_controllers(self, graph: Graph, mappings: list[ControllerMapping]) -> None:
        """Replaces all of a graph's mappings with these, unless it has been swapped out since."""
        with self._lock:
            if graph is not self.graph or mappings == graph.mappings:
                return
            graph.mappings = mappings
            memory = Memory()
            table = self.compiled.mapping_table(memory)
            self._lend(lib.TREADLE_COMMAND_SWAP_MAPPINGS, self.compiled.pointer, table, memory)

    def follow(self) -> Subscription:
        with self._lock:
            return self.monitor.new_inbox()

    def close(self) -> None:
        """Ends the plugins' helpers. Only when nothing drives the engine any more."""
        with self._lock:
            self._loans.end_helpers()

    def lose_device(self) -> None:
        """Whenever the engine next runs, it is silent and strikes nothing until it has caught up
        with the next `fade_in_from_silence`, however many commands lie before that."""
        with self._lock:
            self.device_is_away, self._absences = True, self._absences + 1
            lib.treadle_engine_begin_absence(self.pointer, self._absences)

    def fade_in_from_silence(self) -> None:
        with self._lock:
            self._faded_out = False
            for bus in BUS_FADES:
                self._fade(bus, False, 0.0, None)
            self._send({"kind": lib.TREADLE_COMMAND_END_ABSENCE, "address": self._absences})
            self.mute(self.muted)

    def fade_out(self, frame: int | None = None) -> None:
        with self._lock:
            self._faded_out = True
            for bus in BUS_FADES:
                self._fade(bus, False, FADE_S, frame)

    def mute(self, muted: bool) -> None:
        """It outlasts a restart of the device, and lifting it does not undo a `fade_out`."""
        with self._lock:
            self.muted = muted
            for bus in BUS_FADES:
                self._fade(bus, not (muted or self._faded_out), FADE_S, None)

    def fade_shaker(self, audible: bool, frame: int | None = None) -> None:
        self._fade(lib.TREADLE_COMMAND_FADE_SHAKER, audible, FADE_S, frame)

    def is_silent(self) -> bool:
        """Whether both buses have faded out."""
        return bool(lib.treadle_engine_is_silent(self.pointer))

    def poll(self) -> int | None:
        """Sends what is due and frees what came back. Returns when held commands fall due."""
        with self._lock:
            self._commands.flush()
            # Tokens first: a returned graph's reports are then all in the ring, and can be named.
            returned = self._loans.take_returned()
            self.monitor.read(self.graph.mic_count, self._loans.node_name, self._note_mapped)
            self._changes.show_due(self.graph, self.frame)
            for token in returned:
                self._loans.free(token)
            self._loans.keep_up()
            return self._commands.next_held_frame()

    def status(self, reader: Subscription | None = None) -> Status:
        with self._lock:
            self.poll()
            reader = reader or self.monitor.own_inbox
            return self.monitor.status(reader, self.compiled.latency_frames, self._commands.delayed)

    def take_events(self) -> list[Event]:
        with self._lock:
            self.poll()
            return self.monitor.own_inbox.take_events()

    def _send(self, command: Command, frame: int | None = None) -> None:
        with self._lock:
            self._commands.send([command], frame)

    def _fade(self, kind: int, audible: bool, duration_s: float, frame: int | None) -> None:
        self._send({"kind": kind, "value": audible, "ramp_frames": self.frames(duration_s)}, frame)

    def _lend(self, kind: int, target: Any, asset: Any, memory: Memory) -> None:
        self._require_room_to_lend()
        token = self._loans.lend_asset(self.compiled, memory)
        self._send({"kind": kind, "target": target, "asset": asset, "token": token})

    def _require_room_to_lend(self) -> None:
        if self._loans.is_full:
            self.poll()
        if self._loans.is_full:
            raise TreadleError(
                f"{lib.TREADLE_RETURN_CAPACITY} patches and assets are waiting for the audio "
                "thread: let it catch up before sending more."
            )

    def _would_sound_late(self, frame: int | None) -> bool:
        """All that was struck while the device was away would sound at once on its return."""
        return self.device_is_away and (frame or 0) < self.frame + self.frames(NEAR_S)

    def _note_mapped(self, frame: int, address: int, number: float) -> None:
        if self._context.live:
            name = next(itertools.islice(self._addresses, address, None))
            self._changes.add(frame, name, number, by_controller=True)
            self._changes.show_due(self.graph, frame)
