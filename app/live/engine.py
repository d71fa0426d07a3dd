"""Defines Engine, which plays a patch on a sound device."""

import dataclasses
import time
from collections.abc import Collection
from types import TracebackType
from typing import Self

from treadle.engine.backends.base import DeviceRequest, NoDeviceError
from treadle.engine.backends.channels import ChannelMap
from treadle.engine.backends.selection import open_backend
from treadle.engine.backends.shaker_device import ShakerDeviceStatus
from treadle.engine.control.presets import Presets
from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.files.atomic_write import refuse_overlap
from treadle.engine.graph.midi_mappings import ControllerMapping
from treadle.engine.runtime.controls import MAX_TIME_S
from treadle.engine.runtime.status import Event, Status
from treadle.engine.runtime.subscription import Follower
from treadle.live.session import RecordPaths, Session, SessionOptions
from treadle.patch_sources import FilePath, PatchSource, Recipe, Settings
from treadle.rendering import path_of


def record_paths(headphones: FilePath | None, shaker: FilePath | None) -> RecordPaths:
    paths = (path_of(headphones), path_of(shaker))
    refuse_overlap(paths)
    return paths


class Engine:
    """Plays a patch from `start` until `stop`, or for the length of a `with` block.

    `patch`, `settings` and `seed` are as for `render`. `backend` is "jack", "portaudio", or "none"
    to run by the clock with no device, for a Panel or a recording.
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
        self._options = SessionOptions(
            presets=Presets(path_of(presets), may_be_new=True),
            recipe=Recipe(patch, settings),
            seed=seed,
            channels=(channels := channels or ChannelMap()),
            connect=connect,
            shaker_device=shaker_device,
            midi_port=midi_port,
            preset=preset,
            record_paths=record_paths(record, record_shaker),
        )
        if shaker_device is not None:
            channels = dataclasses.replace(channels, shaker=0)
        self._backend_name = backend
        self._request = DeviceRequest(device, rate_hz, block_frames, channels, connect)
        self._latest_session: Session | None = None
        self._failure_was_raised = False

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self.stop()

    @property
    def _session(self) -> Session:
        if self._latest_session is None:
            raise TreadleError("the engine has not started: use `with Engine(...)`, or call start.")
        return self._latest_session

    @property
    def _playing(self) -> Session:
        if not self._session.playing:
            raise TreadleError("the engine has stopped: start it again first.")
        return self._session

    @property
    def backend(self) -> str:
        return self._session.backend.name

    @property
    def rate_hz(self) -> int:
        return self._session.host.rate_hz

    @property
    def time_s(self) -> float:
        """Returns the engine's clock: the seconds of audio that it has rendered so far.

        Events and `set(at_s=...)` are on this clock.
        """
        return self._session.host.frame / self.rate_hz

    @property
    def muted(self) -> bool:
        """Says whether both outputs are muted, whatever patch plays. Assign to it to mute them."""
        return self._session.host.muted

    @muted.setter
    def muted(self, muted: bool) -> None:
        self._playing.host.mute(bool(muted))

    def start(self) -> None:
        if self._latest_session and self._latest_session.playing:
            raise TreadleError("the engine is already playing.")
        self._latest_session = Session(
            open_backend(self._backend_name, self._request), self._options
        )
        self._failure_was_raised = False

    def stop(self) -> None:
        """Fades out, closes the device and finishes the recordings.

        Raises if the device was lost and `wait` has not said so.
        """
        session = self._latest_session
        if session is None:
            return
        session.stop()
        if session.failure and not self._failure_was_raised:
            self._failure_was_raised = True
            raise session.failure

    def wait(self, seconds: float | None = None) -> None:
        """Sleeps while it plays, by default until it is stopped. Raises if the device is lost."""
        seconds = MAX_TIME_S if seconds is None else seconds
        until_s = time.monotonic() + checked_number("seconds", seconds, 0, MAX_TIME_S)
        session = self._latest_session
        # In short waits, because Windows delivers Ctrl-C only between them.
        while session and not session.ending.wait(min(until_s - time.monotonic(), 0.2)):
            if time.monotonic() >= until_s:
                break
        if session and session.failure:
            self._failure_was_raised = True
            raise session.failure

    def set(
        self, name: str, value: object, *, at_s: float | None = None, ramp_s: float | None = None
    ) -> None:
        """Sets a parameter such as "steps.gain_db", fires a trigger, or sends a "midi" message.

        `at_s` is a time on the `time_s` clock, kept to the sample. `ramp_s` replaces the
        parameter's own smoothing.
        """
        self._playing.host.set(name, value, at_s, ramp_s)

    def cancel(self, name: str | None = None) -> None:
        """Cancels the changes that wait for their `at_s`: those of one name, or all of them.

        A ramp that has begun runs on. MIDI messages that end notes are kept, so none sticks.
        """
        self._playing.host.cancel(name)

    def swap(
        self,
        patch: PatchSource,
        *,
        settings: Settings | None = None,
        preset: str | None = None,
        crossfade_s: float = 0.05,
    ) -> None:
        """Crossfades to another patch. If that cannot be built, the old one plays on."""
        recipe = Recipe(patch, settings)
        self._playing.swap(recipe, crossfade_s, preset=preset, ordered=recipe.settings)

    def start_recording(self, path: FilePath, *, shaker_path: FilePath | None = None) -> None:
        """Records the outputs from now until `stop_recording` or `stop`."""
        self._playing.start_recording(record_paths(path, shaker_path))

    def stop_recording(self) -> None:
        """Ends the recording and finishes its files, if there is one."""
        self._session.stop_recording()

    def panic(self) -> None:
        """Ends every note at once, lifts the pedals and centres the bend.

        It also cancels the MIDI messages and triggers that wait for an `at_s`.
        """
        self._playing.host.panic()

    def load_preset(self, name: str) -> None:
        self._playing.presets.load(name)

    def save_preset(self, name: str, *, program: int | None = None) -> None:
        """Stores the parameters in the `presets` file. `program`, from 1 to 128, is the MIDI
        program change that loads it; by default the first that is free."""
        self._playing.presets.save(name, program)

    def map_controller(
        self,
        controller: int | str,
        name: str,
        *,
        low: float | None = None,
        high: float | None = None,
        channel: int | None = None,
    ) -> None:
        """Lets a MIDI controller move a parameter, as `Patch.map_controller` does.

        This mapping outlasts a swap, and is kept in the `presets` file.
        """
        mapping = ControllerMapping(controller, name, low, high, channel)
        self._playing.presets.map_controller(mapping)
        self._session.open_midi()

    def learn(self, name: str, *, low: float | None = None, high: float | None = None) -> None:
        """Starts MIDI learn: maps the next controller that moves to the parameter `name`, or the
        next pad that is hit to the trigger `name`.
        """
        self._playing.presets.learn(name, low, high)
        self._session.open_midi()

    def status(self) -> Status:
        """Returns the status, whose `levels` and `load` are the highest since the last call."""
        return self._session.host.status()

    def shaker_device_status(self) -> ShakerDeviceStatus | None:
        """Returns the second card's delay, drift and dropouts, or None if there is none."""
        shaker = self._latest_session.shaker if self._latest_session else None
        return shaker.status() if shaker else None

    def follow(self) -> Follower:
        """Returns a new subscription, for one reader, to the detected footsteps, control changes
        and peak levels from now on.
        """
        return self._session.host.follow()

    def controls(self) -> dict[str, float | str | None]:
        """Returns the playing patch's parameters with their values, and its triggers with None."""
        return self._session.host.values()

    def vectors(self) -> dict[str, tuple[str, ...]]:
        """Returns each vector control of the patch, such as a position, with its
        components' names.
        """
        return {name: vector.parts for name, vector in self._session.host.graph.vectors.items()}

    def say(self, message: str) -> None:
        """Adds a message to the log and to `status().messages`."""
        self._session.host.monitor.log(message)

    def take_events(self) -> list[Event]:
        """Returns the footsteps detected since the last call: at most the latest 4,096."""
        return self._session.host.take_events()


def playing_session(engine: Engine) -> Session:
    """Returns an engine's session, for background services that need more than is public."""
    return engine._playing


def start_even_with_no_device(engine: Engine) -> bool:
    """Starts an engine, falling back to the system clock if no sound device is available.

    Returns whether it fell back. It does not if the user named a backend or a device.
    """
    try:
        engine.start()
    except NoDeviceError:
        if engine._backend_name or engine._request.device is not None:
            raise
        engine._backend_name = "none"
        engine.start()
        return True
    return False


def require_controls(engine: Engine, names: Collection[str]) -> None:
    """Makes `Engine.start` raise unless the patch has all the controls in `names`.

    That check comes before any existing recording is overwritten.
    """
    engine._options = dataclasses.replace(engine._options, needed_controls=names)
