"""Playing a patch on a sound device."""

import atexit
import dataclasses
import threading
import time
from types import TracebackType
from typing import Self

from treadle.bus_values import BusValues
from treadle.engine.backends.base import Backend, DeviceRequest, open_backend
from treadle.engine.backends.channels import ChannelMap
from treadle.engine.backends.midi_ports import MidiPorts
from treadle.engine.backends.shaker_device import ShakerDevice, ShakerDeviceStatus
from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.follower import Follower
from treadle.engine.graph import Graph
from treadle.engine.host import FADE_S, LONGEST_TIME_S, Host
from treadle.engine.mappings import ControllerMapping
from treadle.engine.midi_messages import MIDI, PANIC
from treadle.engine.output_files import refuse_overlap
from treadle.engine.patch_script import say_if_unconnected
from treadle.engine.presets import Presets
from treadle.engine.recorder import TAP_S, Recorder
from treadle.engine.status import Event, Status
from treadle.live_presets import LivePresets
from treadle.patch_sources import FilePath, PatchSource, Settings, graph_builder
from treadle.rendering import path_of

UPKEEP_EVERY_S = 0.01
FADE_WITHIN_S = 1.0


class Engine:
    """Plays a patch from `start` until `stop`, or for the length of a `with` block.

    `patch`, `settings` and `seed` are as for `render`. `backend` is "jack" or "portaudio".
    `rate_hz` and `block_frames` default to the device's own. With `connect=False` the JACK ports
    are left for you to wire. `record` and `record_shaker` name files for the two outputs.
    `shaker_device` is a second sound card for the shaker, named as `device` is.
    `midi_port` is a part of a port's name, or "none"; by default every keyboard plays. `presets`
    is a file of presets and controller mappings, which need not exist yet, and `preset` the one
    to start with.
    """

    def __init__(
        self,
        patch: PatchSource,
        *,
        settings: Settings | None = None,
        backend: str | None = None,
        device: str | int | None = None,
        shaker_device: str | int | None = None,
        channels: ChannelMap | None = None,
        connect: bool = True,
        rate_hz: int | None = None,
        block_frames: int | None = None,
        record: FilePath | None = None,
        record_shaker: FilePath | None = None,
        midi_port: str | None = None,
        presets: FilePath | None = None,
        preset: str | None = None,
        seed: int = 0,
    ) -> None:
        self._midi_port, self._first_preset = midi_port, preset
        self._presets = Presets(path_of(presets), may_be_new=True)
        self._build = graph_builder(patch, settings)
        self._backend_name, self._seed = backend, seed
        self._shaker_device = shaker_device
        self._channels = channels = channels or ChannelMap()
        if shaker_device is not None:
            channels = dataclasses.replace(channels, shaker=0)
        self._request = DeviceRequest(device, rate_hz, block_frames, channels, connect)
        self._shaker: ShakerDevice | None = None
        self._record_paths = (path_of(record), path_of(record_shaker))
        refuse_overlap(self._record_paths)
        self._started: tuple[Host, Backend] | None = None
        self._recorder: Recorder | None = None
        self._midi: MidiPorts | None = None
        self._playing = False
        self._failure: Exception | None = None
        self._failure_was_raised = False
        self._device_lock = threading.RLock()
        self._ending = threading.Event()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self.stop()

    @property
    def _parts(self) -> tuple[Host, Backend]:
        if self._started is None:
            raise TreadleError("the engine has not started: use `with Engine(...)`, or call start.")
        return self._started

    @property
    def _playing_host(self) -> Host:
        host, _ = self._parts
        if not self._playing:
            raise TreadleError("the engine has stopped: start it again first.")
        return host

    @property
    def _playing_presets(self) -> LivePresets:
        assert self._playing_host
        return self._live_presets

    @property
    def backend(self) -> str:
        return self._parts[1].name

    @property
    def rate_hz(self) -> int:
        return self._parts[0].rate_hz

    @property
    def time_s(self) -> float:
        """How much sound it has made. Events and `set(at_s=...)` are on this clock."""
        return self._parts[0].frame / self.rate_hz

    def start(self) -> None:
        if self._playing:
            raise TreadleError("the engine is already playing.")
        backend = open_backend(self._backend_name, self._request)
        self._recorder = self._failure = None
        self._failure_was_raised = False
        host = self._midi = self._shaker = None
        try:
            if self._shaker_device is not None:
                self._shaker = ShakerDevice(self._shaker_device, self._channels, backend)
            recording = any(self._record_paths)
            tap_s = TAP_S if recording else 0.0
            host = Host(
                backend.rate_hz, self._seed, tap_s, live=True, period_frames=backend.period_frames
            )
            self._midi = MidiPorts(host, backend, self._midi_port, self._request.connect)
            self._midi.require_named_port()
            self._live_presets = LivePresets(host, self._presets)
            graph = self._build(backend.usable_mics, self._midi.open)
            self._presets.apply(graph, self._first_preset)
            if graph.takes_midi():
                self._midi.open()
            refuse_if_playing_elsewhere(graph, host)
            host.load(graph)
            say_if_unconnected(graph, host.monitor.say)
            self._bus_values = BusValues(host)
            if (
                not backend.usable_mics
                and not graph.patch.mic_count
                and self._request.channels.mics is None
            ):
                host.monitor.say("The device gives no input, so the microphones are left out.")
            if recording:
                self._recorder = Recorder(host, *self._record_paths)
            if self._shaker:
                self._shaker.start(host)
            self._start_device(host, backend, graph.patch.mic_count)
        except BaseException:
            if self._shaker:
                self._shaker.stop()
            backend.stop()
            if host:
                host.close()
            if self._midi:
                self._midi.close()
            if self._recorder:
                self._recorder.discard()
            raise
        self._started, self._playing = (host, backend), True
        bind(graph, host)
        self._ending.clear()
        self._upkeep = threading.Thread(target=self._keep_up, name="treadle upkeep", daemon=True)
        self._upkeep.start()
        # The audio thread must not outlive the memory that Python frees at exit.
        atexit.register(self.stop)

    def stop(self) -> None:
        """Fades out, closes the device and finishes the recordings.

        Raises if the device was lost and `wait` has not said so.
        """
        if not self._playing:
            return
        self._playing = False
        host, backend = self._parts
        try:
            self._ending.set()
            self._upkeep.join()
            self._fade_out(host, backend)
        finally:
            if self._shaker:
                self._shaker.stop()
            with self._device_lock:
                backend.stop()
            host.poll()
            host.close()
            if self._midi:
                self._midi.close()
            atexit.unregister(self.stop)
            bind(host.graph, None)
            if self._recorder:
                self._recorder.finish()
        if self._recorder and self._recorder.failure:
            raise self._recorder.failure
        if self._failure and not self._failure_was_raised:
            raise self._failure

    def wait(self, seconds: float | None = None) -> None:
        """Sleeps while it plays, by default until it is stopped. Raises if the device is lost."""
        seconds = LONGEST_TIME_S if seconds is None else seconds
        until_s = time.monotonic() + checked_number("seconds", seconds, 0, LONGEST_TIME_S)
        # In short waits, because Windows delivers Ctrl-C only between them.
        while self._playing and not self._ending.wait(min(until_s - time.monotonic(), 0.2)):
            if time.monotonic() >= until_s:
                break
        if self._failure:
            self._failure_was_raised = True
            raise self._failure

    def set(
        self, name: str, value: object, *, at_s: float | None = None, ramp_s: float | None = None
    ) -> None:
        """Sets a parameter such as "steps.gain_db", fires a trigger, or sends a "midi" message.

        `at_s` is a time on the `time_s` clock, kept to the sample. `ramp_s` replaces the
        parameter's own smoothing.
        """
        self._playing_host.set(name, value, at_s, ramp_s)

    def swap(
        self,
        patch: PatchSource,
        *,
        settings: Settings | None = None,
        preset: str | None = None,
        crossfade_s: float = 0.05,
    ) -> None:
        """Crossfades to another patch. If that cannot be built, the old one plays on."""
        host, backend = self._playing_host, self._parts[1]
        graph = graph_builder(patch, settings)(backend.usable_mics, self._open_midi)
        self._live_presets.apply(graph, preset)
        if graph.takes_midi():
            self._open_midi()
        refuse_if_playing_elsewhere(graph, host)
        with self._device_lock:
            if not self._playing:
                raise TreadleError("the engine stopped while the patch was being built.")
            bind(host.graph, None)
            try:
                with self._bus_values.carried_to(graph):
                    host.load(graph, crossfade_s)
            finally:
                bind(host.graph, host)
            self._live_presets.send_mappings()  # what was learned or saved during the load
            if graph.patch.mic_count <= backend.open_mics:
                return
            backend.open_mics = graph.patch.mic_count  # for a server that is away just now
            if backend.running:
                self._fade_out(host, backend)
                backend.stop()
                self._start_device(host, backend, graph.patch.mic_count)

    def panic(self) -> None:
        """Ends every note at once, lifts the pedals and centres the bend."""
        for message in PANIC:
            self.set(MIDI, message)

    def load_preset(self, name: str) -> None:
        self._playing_presets.load(name)

    def save_preset(self, name: str, *, program: int | None = None) -> None:
        """Stores the parameters in the `presets` file. `program`, from 1 to 128, is the MIDI
        program change that loads it; by default the first that is free."""
        self._playing_presets.save(name, program)

    def map_controller(
        self,
        controller: int | str,
        name: str,
        *,
        low: float | None = None,
        high: float | None = None,
        channel: int | None = None,
    ) -> None:
        """As `Patch.map_controller`, but it outlasts a swap and is kept in the `presets` file."""
        mapping = ControllerMapping(controller, name, low, high, channel)
        self._playing_presets.map_controller(mapping)
        self._open_midi()

    def learn(self, name: str, *, low: float | None = None, high: float | None = None) -> None:
        """Maps the next controller that moves to this parameter, or next pad to this trigger."""
        self._playing_presets.learn(name, low, high)
        self._open_midi()

    def status(self) -> Status:
        """Its `levels` and `load` are the highest since the last call."""
        return self._parts[0].status()

    def shaker_device_status(self) -> ShakerDeviceStatus | None:
        """The second card's delay, drift and dropouts, or None if there is none."""
        return self._shaker.status() if self._shaker else None

    def follow(self) -> Follower:
        """A view of the steps, changes and levels from now on, for one more reader."""
        return self._parts[0].follow()

    def controls(self) -> dict[str, float | str | None]:
        """The playing patch's parameters with their values, and its triggers with None."""
        return self._parts[0].graph.values()

    def vectors(self) -> dict[str, tuple[str, ...]]:
        """The names that `set` takes several numbers for, such as a position, with their parts."""
        return {name: vector.parts for name, vector in self._parts[0].graph.vectors.items()}

    def say(self, message: str) -> None:
        """Adds a message to the log and to `status().messages`."""
        self._parts[0].monitor.say(message)

    def take_events(self) -> list[Event]:
        """The steps since the last call; at most the latest 4,096."""
        return self._parts[0].take_events()

    def _open_midi(self) -> bool:
        with self._device_lock:
            return bool(self._playing and self._midi and self._midi.open())

    def _start_device(self, host: Host, backend: Backend, mic_count: int) -> None:
        host.fade_in_from_silence()
        backend.start(host, mic_count)

    def _fade_out(self, host: Host, backend: Backend) -> None:
        host.fade_out()
        deadline_s = time.monotonic() + FADE_WITHIN_S
        while backend.running and not host.is_silent() and time.monotonic() < deadline_s:
            host.poll()
            time.sleep(0.002)
        # The device still holds the end of the fade.
        time.sleep(FADE_S)

    def _keep_up(self) -> None:
        host, backend = self._parts
        try:
            while not self._ending.wait(UPKEEP_EVERY_S):
                host.poll()
                if self._recorder:
                    self._recorder.drain()
                if self._shaker:
                    self._shaker.poll()
                # A swap holds it for as long as its plugins load, and recordings cannot wait.
                if self._device_lock.acquire(blocking=False):
                    try:
                        backend.poll()
                        if self._midi:
                            self._midi.poll()
                    finally:
                        self._device_lock.release()
                self._live_presets.poll()
        except Exception as failure:
            self._failure = failure
            self._ending.set()


def bind(graph: Graph, host: Host | None) -> None:
    """While bound, assigning to a node's parameter changes the sound."""
    for node in graph.nodes:
        node.player = host
    for (node, name), value in graph.overrides.items():
        node.values[name] = value
    graph.overrides.clear()


def refuse_if_playing_elsewhere(graph: Graph, host: Host) -> None:
    for node in graph.nodes:
        if node.player not in (None, host):
            raise TreadleError(f"{node.label} is playing in another engine: build a second patch.")
