"""Runs one session of a live engine: everything that it holds from a start to the next stop."""

import atexit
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
from treadle.engine.runtime.carry_over import CarryOver
from treadle.engine.runtime.host import FADE_S, Host
from treadle.live.presets import LivePresets
from treadle.patch_sources import Recipe

UPKEEP_EVERY_S = 0.01
# The upkeep thread may be waiting for a lock of the thread on which a signal handler calls `stop`.
UPKEEP_ENDS_WITHIN_S = 1.0
# A plugin that is being swapped in may be stuck in its `setup`.
SWAP_ENDS_WITHIN_S = 5.0
FADE_WITHIN_S, FADE_LOOK_EVERY_S = 1.0, 0.002

RecordPaths = tuple[Path | None, Path | None]
Adjust = Callable[[Graph], Collection[str]]


@dataclass(frozen=True, kw_only=True)
class SessionOptions:
    """Holds the arguments of Engine that each start needs."""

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
    """Opens the device, the keyboards and the recordings, and plays a patch until `stop`.

    It plays from when it is made. If that fails, it leaves nothing open.
    """

    def __init__(self, backend: Backend, options: SessionOptions) -> None:
        self.backend, self.recipe, self.preset = backend, options.recipe, options.preset
        self.shaker: ShakerDevice | None = None
        self.recorder: Recorder | None = None
        self.failure: Exception | None = None
        self.playing = True
        self.ending = threading.Event()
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
        self.built_values = graph.starting_values()
        options.presets.apply(graph, options.preset)
        if graph.takes_midi():
            self.open_midi()
        parts.callback(host.close)
        host.load(graph)
        parts.callback(host.poll)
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
        self._upkeep.start()
        parts.callback(self._upkeep.join, UPKEEP_ENDS_WITHIN_S)

    def stop(self) -> None:
        """Fades out and closes everything. A second caller waits until the first has finished."""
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
        adjust: Adjust | None = None,
        ordered: Collection[str] = (),
    ) -> None:
        """Builds a patch and crossfades to it.

        `presets` replace the current presets. `adjust` may give the new graph starting values, and
        returns the names of the parameters that keep their current values. `ordered` names the
        settings that the user gave for this swap, as opposed to those kept from an earlier one.
        """
        since = self.host.mark()
        graph = self._build(recipe)
        built, built_values = self.host.mark(), graph.starting_values()
        self.presets.apply(graph, preset, presets)
        if graph.takes_midi():
            self.open_midi()
        with self._device_lock:
            if not self.playing:
                raise TreadleError("the engine stopped while the patch was being built.")
            self._wait_for_last_swap()
            kept = adjust(graph) if adjust else ()
            self.host.load(graph, crossfade_s, CarryOver(since, kept, ordered, built))
            self.built_values, self.preset, self.recipe = built_values, preset, recipe
            # Also for what was learned or saved during the load.
            self.presets.open(presets or self.presets.file)
            if graph.mic_count > self.backend.open_mics:
                self._open_mics(graph.mic_count)

    def _wait_for_last_swap(self) -> None:
        """Waits until the audio thread has started the last graph, unless the device is away.

        A swap may wait there for a fade to end. Many in a row would hold up a mute behind them.
        """
        host, deadline_s = self.host, time.monotonic() + FADE_WITHIN_S
        while host.is_swap_waiting and self.backend.running and not host.device_is_away:
            if self.ending.wait(FADE_LOOK_EVERY_S) or time.monotonic() > deadline_s:
                return

    def _open_mics(self, count: int) -> None:
        """Restarts the device with more inputs."""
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
        """Starts listening to keyboards, and returns whether there is one."""
        with self._device_lock:
            return self.playing and self._midi.open()

    def _build(self, recipe: Recipe) -> Graph:
        return recipe.graph(self.backend.usable_mics, self.open_midi)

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

    def _fade_out(self) -> None:
        self.host.fade_out()
        deadline_s = time.monotonic() + FADE_WITHIN_S
        while self.backend.running and not self.host.is_silent() and time.monotonic() < deadline_s:
            self.host.poll()
            time.sleep(FADE_LOOK_EVERY_S)
        # The device still holds the end of the fade.
        time.sleep(FADE_S)

    def _keep_up(self) -> None:
        """Polls the engine and its devices until the session ends, on a background thread."""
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
        except Exception as failure:
            self.failure = failure
            self.ending.set()
