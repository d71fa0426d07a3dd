"""What a live engine holds from one start to the next stop."""

import atexit
import gc
import math
import threading
import time
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from treadle.engine.backends.base import Backend
from treadle.engine.backends.channels import ChannelMap
from treadle.engine.backends.midi.ports import MidiPorts
from treadle.engine.backends.shaker_device import ShakerDevice
from treadle.engine.control.presets import Presets
from treadle.engine.errors import TreadleError
from treadle.engine.graph.graph import Graph
from treadle.engine.loading.patch_script import log_if_unconnected
from treadle.engine.recording.output_tap import TAP_S, Tap
from treadle.engine.recording.recorder import Recorder
from treadle.engine.runtime.host import FADE_S, Host
from treadle.live.bus_values import BusValues
from treadle.live.presets import LivePresets
from treadle.patch_sources import Recipe

UPKEEP_EVERY_S = 0.01
# It may be waiting for a lock of the very thread that a signal handler calls `stop` on.
UPKEEP_ENDS_WITHIN_S = 1.0
# A plugin that is being swapped in may be stuck in its `setup`.
SWAP_ENDS_WITHIN_S = 5.0
COLLECT_AFTER_SWAP_S = 1.0
FADE_WITHIN_S, FADE_LOOK_EVERY_S = 1.0, 0.002

RecordPaths = tuple[Path | None, Path | None]


@dataclass(frozen=True, kw_only=True)
class SessionOptions:
    recipe: Recipe
    seed: int
    channels: ChannelMap
    connect: bool
    shaker_device: str | int | None
    midi_port: str | None
    presets: Presets
    preset: str | None
    record_paths: RecordPaths
    # The patch must have these, or nothing is started.
    needed_controls: Collection[str] = ()


class Session:
    """Plays from when it is made. If that fails, it leaves nothing open."""

    def __init__(self, backend: Backend, options: SessionOptions) -> None:
        self.backend, self.recipe, self.preset = backend, options.recipe, options.preset
        self.shaker: ShakerDevice | None = None
        self.recorder: Recorder | None = None
        self.failure: Exception | None = None
        self.playing = True
        self.ending = threading.Event()
        self._collect_at_s = math.inf
        self._device_lock, self._recorder_lock = threading.RLock(), threading.RLock()
        self._stop_lock = threading.RLock()
        self._upkeep = threading.Thread(target=self._keep_up, name="treadle upkeep", daemon=True)
        # Each part is closed, last first, even if Ctrl-C or a failure cuts another's end short.
        self._parts = ExitStack()
        try:
            self._parts.callback(atexit.unregister, self.stop)
            self._prepare(options)
            self._start(options)
            # The audio thread must not outlive the memory that Python frees at exit. Registered
            # last, so that the fade comes before PortAudio's own handler cuts its streams.
            atexit.register(self.stop)
        except BaseException:
            self.stop()
            backend.stop()
            raise

    def _prepare(self, options: SessionOptions) -> None:
        backend, parts = self.backend, self._parts
        self.host = host = Host(
            backend.rate_hz, options.seed, TAP_S, live=True, period_frames=backend.period_frames
        )
        self.tap, self.presets = Tap(host), LivePresets(host, options.presets)
        host.before_new_rate.append(lambda _: self.tap.drain())
        parts.callback(self.stop_recording)
        self._midi = MidiPorts(host, backend, options.midi_port, options.connect)
        parts.callback(self._midi.close)
        if options.shaker_device is not None:
            self.shaker = ShakerDevice(options.shaker_device, options.channels, backend)
        self._midi.require_named_port()
        graph = self._build(options.recipe)
        for name in options.needed_controls:
            graph.control(name)
        # What the recipe itself asks for, before any preset or change.
        self.built_values = graph.values()
        options.presets.apply(graph, options.preset)
        self._make_way_for(graph)
        parts.callback(host.close)
        host.load(graph)
        parts.callback(host.poll)
        self._bus_values = BusValues(host)
        log_if_unconnected(graph, host.monitor.log)
        if options.presets.is_new:  # its name may be mistyped
            host.monitor.log(f"There is no {options.presets.path} yet, so there are no presets.")
        wants_no_input = options.channels.mics is not None or backend.name == "none"
        if not (backend.usable_mics or graph.mic_count or wants_no_input):
            host.monitor.log("The device gives no input, so the microphones are left out.")

    def _start(self, options: SessionOptions) -> None:
        host, parts = self.host, self._parts
        if any(options.record_paths):
            self.recorder = Recorder(host, self.tap, *options.record_paths)
        parts.callback(self._stop_device)
        if self.shaker:
            parts.callback(self.shaker.stop)
            self.shaker.start(host)
        self._start_device(host.graph.mic_count)
        parts.callback(self._fade_out)
        if self.recorder:
            self.recorder.begin()
        host.bind(True)
        self._upkeep.start()
        parts.callback(self._upkeep.join, UPKEEP_ENDS_WITHIN_S)

    def stop(self) -> None:
        """A second caller waits until the first has finished."""
        with self._stop_lock:
            self.playing = False
            self.ending.set()
            self._parts.close()

    def swap(
        self,
        recipe: Recipe,
        crossfade_s: float,
        *,
        preset: str | None = None,
        presets: Presets | None = None,
        adjust: Callable[[Graph], None] | None = None,
        ordered: Collection[str] = (),
    ) -> None:
        """`presets` replace the present ones. `adjust` sees the new graph before it is loaded.
        `ordered` names the settings that were given just now, and not kept from earlier."""
        graph = self._build(recipe)
        built_values = graph.values()
        self.presets.apply(graph, preset, presets)
        self._make_way_for(graph)
        with self._device_lock:
            if not self.playing:
                raise TreadleError("the engine stopped while the patch was being built.")
            self.host.bind(False)
            try:
                with self._bus_values.carried_to(graph, ordered):
                    if adjust:
                        adjust(graph)
                    self.host.load(graph, crossfade_s)
                    self.built_values, self.preset, self.recipe = built_values, preset, recipe
            finally:
                self.host.bind(self.playing)
            faded_s = time.monotonic() + crossfade_s
            self._collect_at_s = min(self._collect_at_s, faded_s + COLLECT_AFTER_SWAP_S)
            # Also for what was learned or saved during the load.
            self.presets.open(presets or self.presets.file)
            if graph.mic_count > self.backend.open_mics:
                self._open_mics(graph.mic_count)

    def _open_mics(self, count: int) -> None:
        self.backend.open_mics = count  # for a server that is away just now
        if self.backend.running:
            self._fade_out()
            self.backend.stop()
            if self.playing:  # or the sound would come back after `stop` has faded it out
                self._start_device(count)

    def start_recording(self, paths: RecordPaths) -> None:
        with self._recorder_lock:
            if not self.playing:
                raise TreadleError("the engine has stopped, so there is nothing to record.")
            if self.recorder:
                raise TreadleError(f"{self.recorder.path} is being recorded: stop that first.")
            self.recorder = Recorder(self.host, self.tap, *paths)
            self.recorder.begin()

    def stop_recording(self) -> None:
        with self._recorder_lock:
            recorder, self.recorder = self.recorder, None
            if recorder:
                recorder.finish()

    def open_midi(self) -> bool:
        with self._device_lock:
            return self.playing and self._midi.open()

    def _build(self, recipe: Recipe) -> Graph:
        return recipe.graph(self.backend.usable_mics, self.open_midi)

    def _make_way_for(self, graph: Graph) -> None:
        if graph.takes_midi():
            self.open_midi()
        for node in graph.nodes:
            if node.player not in (None, self.host):
                raise TreadleError(
                    f"{node.label} is playing in another engine: build a second patch."
                )

    def _start_device(self, mic_count: int) -> None:
        self.host.fade_in_from_silence()
        self.backend.start(self.host, mic_count)

    def _stop_device(self) -> None:
        try:
            if self._device_lock.acquire(timeout=SWAP_ENDS_WITHIN_S):
                self._device_lock.release()
            elif self._upkeep.is_alive():  # then that has the lock, and may start the device
                self._upkeep.join()
        finally:  # also after Ctrl-C, as the plugins are freed next
            self.backend.stop()
            self.host.bind(False)

    def _fade_out(self) -> None:
        self.host.fade_out()
        deadline_s = time.monotonic() + FADE_WITHIN_S
        while self.backend.running and not self.host.is_silent() and time.monotonic() < deadline_s:
            self.host.poll()
            time.sleep(FADE_LOOK_EVERY_S)
        # The device still holds the end of the fade.
        time.sleep(FADE_S)

    def _free_old_patches(self) -> None:
        """Nodes refer to themselves, and Python by itself lets dozens of patches pile up."""
        if time.monotonic() >= self._collect_at_s:
            self._collect_at_s = math.inf
            gc.collect()

    def _keep_up(self) -> None:
        try:
            while not self.ending.wait(UPKEEP_EVERY_S):
                self.host.poll()
                self.tap.drain()
                if self.shaker:
                    self.shaker.poll()
                # A swap holds it for as long as its plugins load, and recordings cannot wait.
                if self._device_lock.acquire(blocking=False):
                    try:
                        if self.playing:  # or it would rejoin the server that `stop` has left
                            self.backend.poll()
                            self._midi.poll()
                    finally:
                        self._device_lock.release()
                self.presets.poll()
                self._free_old_patches()
        except Exception as failure:
            self.failure = failure
            self.ending.set()
