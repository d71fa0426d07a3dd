"""What a live engine holds from one start to the next stop."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from treadle.bus_values import BusValues
from treadle.engine.backends.base import Backend
from treadle.engine.backends.channels import ChannelMap
from treadle.engine.backends.midi_ports import MidiPorts
from treadle.engine.backends.shaker_device import ShakerDevice
from treadle.engine.errors import TreadleError
from treadle.engine.graph import Graph
from treadle.engine.host import FADE_S, Host
from treadle.engine.patch_script import say_if_unconnected
from treadle.engine.presets import Presets
from treadle.engine.recorder import Recorder
from treadle.engine.tap import TAP_S, Tap
from treadle.live_presets import LivePresets
from treadle.patch_sources import Recipe

UPKEEP_EVERY_S = 0.01
FADE_WITHIN_S = 1.0

RecordPaths = tuple[Path | None, Path | None]


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    recipe: Recipe
    seed: int
    channels: ChannelMap
    connect: bool
    shaker_device: str | int | None
    midi_port: str | None
    presets: Presets
    preset: str | None
    record_paths: RecordPaths


class LiveRun:
    """Plays from when it is made. If that fails, it leaves nothing open."""

    def __init__(self, backend: Backend, options: RunOptions) -> None:
        self.backend, self.recipe = backend, options.recipe
        self.host = Host(
            backend.rate_hz, options.seed, TAP_S, live=True, period_frames=backend.period_frames
        )
        self.tap, self.presets = Tap(self.host), LivePresets(self.host, options.presets)
        self._midi = MidiPorts(self.host, backend, options.midi_port, options.connect)
        self.shaker: ShakerDevice | None = None
        self.recorder: Recorder | None = None
        self.failure: Exception | None = None
        self.playing = True
        self.ending = threading.Event()
        self._device_lock, self._recorder_lock = threading.RLock(), threading.RLock()
        self.host.before_new_rate.append(lambda _: self.tap.drain())
        try:
            self._start(options)
        except BaseException:
            self._close()
            self.stop_recording()
            raise
        self.host.bind(True)
        self._upkeep = threading.Thread(target=self._keep_up, name="treadle upkeep", daemon=True)
        self._upkeep.start()

    def _start(self, options: RunOptions) -> None:
        host, backend = self.host, self.backend
        if options.shaker_device is not None:
            self.shaker = ShakerDevice(options.shaker_device, options.channels, backend)
        self._midi.require_named_port()
        graph = self._build(options.recipe)
        # What the recipe itself asks for, before any preset or change.
        self.built_values = graph.values()
        options.presets.apply(graph, options.preset)
        self._make_way_for(graph)
        host.load(graph)
        say_if_unconnected(graph, host.monitor.say)
        self._bus_values = BusValues(host)
        wants_no_input = options.channels.mics is not None or backend.name == "none"
        if not (backend.usable_mics or graph.patch.mic_count or wants_no_input):
            host.monitor.say("The device gives no input, so the microphones are left out.")
        if any(options.record_paths):
            self.recorder = Recorder(host, self.tap, *options.record_paths)
        if self.shaker:
            self.shaker.start(host)
        self._start_device(graph.patch.mic_count)
        if self.recorder:
            self.recorder.begin()

    def stop(self) -> None:
        self.playing = False
        try:
            self.ending.set()
            self._upkeep.join()
            self._fade_out()
        finally:
            self._close()
            self.host.bind(False)
            self.stop_recording()

    def _close(self) -> None:
        if self.shaker:
            self.shaker.stop()
        with self._device_lock:
            self.backend.stop()
        if self.host.is_loaded:
            self.host.poll()
        self.host.close()
        self._midi.close()

    def swap(
        self,
        recipe: Recipe,
        crossfade_s: float,
        *,
        preset: str | None = None,
        presets: Presets | None = None,
        adjust: Callable[[Graph], None] | None = None,
    ) -> None:
        """`presets` replace the present ones. `adjust` sees the new graph before it is loaded."""
        host, backend = self.host, self.backend
        graph = self._build(recipe)
        built_values = graph.values()
        self.presets.apply(graph, preset, presets)
        self._make_way_for(graph)
        with self._device_lock:
            if not self.playing:
                raise TreadleError("the engine stopped while the patch was being built.")
            host.bind(False)
            try:
                with self._bus_values.carried_to(graph):
                    if adjust:
                        adjust(graph)
                    host.load(graph, crossfade_s)
                    self.built_values, self.recipe = built_values, recipe
            finally:
                host.bind(True)
            # Also for what was learned or saved during the load.
            self.presets.open(presets or self.presets.file)
            if graph.patch.mic_count <= backend.open_mics:
                return
            backend.open_mics = graph.patch.mic_count  # for a server that is away just now
            if backend.running:
                self._fade_out()
                backend.stop()
                self._start_device(graph.patch.mic_count)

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

    def _fade_out(self) -> None:
        self.host.fade_out()
        deadline_s = time.monotonic() + FADE_WITHIN_S
        while self.backend.running and not self.host.is_silent() and time.monotonic() < deadline_s:
            self.host.poll()
            time.sleep(0.002)
        # The device still holds the end of the fade.
        time.sleep(FADE_S)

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
                        self.backend.poll()
                        self._midi.poll()
                    finally:
                        self._device_lock.release()
                self.presets.poll()
        except Exception as failure:
            self.failure = failure
            self.ending.set()
