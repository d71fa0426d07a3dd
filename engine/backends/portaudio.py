"""Plays on a sound card through PortAudio, with the engine's C function as the callback."""

import atexit
import dataclasses
import threading
from typing import Any

from treadle.engine.backends.base import Device, DeviceRequest, NoDeviceError
from treadle.engine.backends.channels import Routing, route, usable_mics
from treadle.engine.backends.jack.requests import refuse_if_server_hangs
from treadle.engine.backends.watchdog import CLOSE_WITHIN_S, Watchdog, run_with_timeout
from treadle.engine.errors import DeviceError, unknown_name
from treadle.engine.native import ffi, lib
from treadle.engine.runtime.host import Host

ASSUMED_PERIOD_FRAMES = 512
# These ALSA devices accept any number of channels and fold the extra ones into the first two.
DOWNMIXING_DEVICES = ("default", "sysdefault", "pulse", "pipewire", "plug", "dmix")

# PortAudio cannot open or close streams on two threads at once.
_streams_lock = threading.RLock()


def load_sounddevice() -> Any:
    """Imports and returns sounddevice. Raises NoDeviceError if PortAudio is missing or fails."""
    try:
        import sounddevice
    except OSError:
        raise NoDeviceError(
            "the PortAudio library is not installed. On Debian or Ubuntu: apt install libportaudio2"
        ) from None
    except Exception as error:  # its own error class comes with the import that failed
        raise NoDeviceError(f"PortAudio could not start: {error}.") from None
    return sounddevice


def skip_exit_handler() -> None:
    """Keeps sounddevice from shutting PortAudio down when Python exits.

    Once a JACK server that PortAudio has seen is gone, that handler hangs or crashes.
    """
    atexit.unregister(load_sounddevice()._exit_handler)


def portaudio_devices() -> list[Device]:
    """Returns every device that PortAudio lists, each named "device, sound system"."""
    refuse_if_server_hangs()  # PortAudio would ask it too
    sounddevice = load_sounddevice()
    return [
        Device(
            "portaudio",
            info["index"],
            f"{info['name']}, {sounddevice.query_hostapis(info['hostapi'])['name']}",
            info["max_input_channels"],
            info["max_output_channels"],
            round(info["default_samplerate"]),
            info["index"] in tuple(sounddevice.default.device),
        )
        for info in sounddevice.query_devices()
    ]


def find_device(wanted: str | int, devices: list[Device]) -> Device:
    """Returns the output device with this number, whole name or part of a name.

    Raises DeviceError unless exactly one matches.
    """
    text = str(wanted).lower()
    playable = [device for device in devices if device.outputs]
    found = (
        [device for device in devices if str(device.index) == text]
        or [d for d in playable if text in (d.name.lower(), d.name.lower().rpartition(", ")[0])]
        or [d for d in playable if not text.isdigit() and text in d.name.lower()]
    )
    if not found:
        problem = unknown_name("device", wanted, (device.name for device in playable))
        raise DeviceError(f"{problem} See `treadle devices`.")
    if len(found) > 1:
        listed = "; ".join(f"{device.index}: {device.name}" for device in found)
        raise DeviceError(f"several devices match {wanted!r} ({listed}). Give the number.")
    if not found[0].outputs:
        raise DeviceError(f"device {found[0].name!r} has no outputs. See `treadle devices`.")
    return found[0]


def is_system_mixer(device: Device) -> bool:
    """Returns whether a device is an ALSA mixer such as "default", rather than a sound card."""
    plain_name, _, system = device.name.rpartition(", ")
    return system == "ALSA" and plain_name in DOWNMIXING_DEVICES


class Stream:
    """A Stream is a running PortAudio stream that calls a C function with `userdata`.

    It keeps `owner` alive, since `userdata` may point into it.
    """

    def __init__(
        self, device_name: str, callback: str, userdata: Any, owner: object, **options: Any
    ) -> None:
        self._sounddevice, self._kept = load_sounddevice(), (userdata, owner)
        self._stream: Any = None
        try:
            with _streams_lock:
                self._stream = self._sounddevice._StreamBase(
                    **options,
                    dtype="float32",
                    latency="low",
                    callback=ffi.addressof(lib, callback),
                    userdata=userdata,
                    wrap_callback=None,
                )
                self._stream.start()
        except BaseException as error:
            if self._stream is not None:
                self.close()
            if not isinstance(error, self._sounddevice.PortAudioError):
                raise
            raise DeviceError(
                f"cannot open {device_name!r} at {options['samplerate']} Hz: {error}. "
                "`treadle devices` lists each device's own rate and channels."
            ) from None
        self.watchdog = Watchdog()

    def close(self) -> bool:
        """Stops and closes the stream. Returns False if PortAudio hung instead."""

        def close() -> None:
            self._stream.stop()
            self._stream.close()

        # With its JACK server dead, PortAudio never returns from this.
        with _streams_lock:
            if run_with_timeout(close, CLOSE_WITHIN_S).done():
                return True
        skip_exit_handler()
        return False


class PortAudioBackend:
    """Plays through one PortAudio stream, on the named device or on the system's default ones."""

    name = "portaudio"

    def __init__(self, request: DeviceRequest) -> None:
        self._request, self._sounddevice = request, load_sounddevice()
        devices = portaudio_devices()
        self._input: Device | None
        if request.device is None:
            input_index, output_index = self._sounddevice.default.device
            if output_index < 0:
                raise NoDeviceError(
                    "no sound device was found. Connect one or start a JACK server; "
                    "`treadle doctor` says more, and `treadle render` needs no device."
                )
            self._input = devices[input_index] if input_index >= 0 else None
            self.output = devices[output_index]
        else:
            self._input = self.output = find_device(request.device, devices)
        self.device_name = self.output.name
        self.rate_hz = request.rate_hz or self.output.rate_hz
        self.period_frames = request.block_frames or ASSUMED_PERIOD_FRAMES
        self._inputs = self._input.inputs if self._input else 0
        self.usable_mics = usable_mics(request.channels, self._inputs)
        self.running, self.open_mics = False, 0
        self._stream: Stream | None = None

    def _route(self, mic_count: int) -> Routing:
        """Returns the device's routing.

        On a system mixer the shaker is left out unless asked for.
        """
        channels, name = self._request.channels, f"Device {self.device_name!r}"
        if channels.shaker is None and is_system_mixer(self.output):
            channels = dataclasses.replace(channels, shaker=0)
            self._host.monitor.log_once(
                f"{name} may mix a third output into the headphones, so the shaker is left out. "
                "Choose the sound card itself with --device."
            )
        return route(channels, mic_count, name, self._inputs, self.output.outputs)

    def start(self, host: Host, mic_count: int) -> None:
        """Opens and starts the stream, with inputs if any microphone is routed."""
        self._host, self.open_mics = host, mic_count
        routing = self._route(mic_count)
        for message in routing.left_out:
            host.monitor.log_once(message)
        self._layout = routing.interleaved(host.pointer)
        stream: dict[str, Any] = {
            "kind": "output",
            "device": self.output.index,
            "channels": routing.output_channels,
        }
        if self._input and routing.input_channels:
            stream = {
                "kind": "duplex",
                "device": (self._input.index, self.output.index),
                "channels": (routing.input_channels, routing.output_channels),
            }
        self._stream = Stream(
            self.device_name,
            "treadle_portaudio_callback",
            self._layout,
            host,
            **stream,
            samplerate=self.rate_hz,
            # 0 is the device's own period; any other size adds that many frames of latency.
            blocksize=self._request.block_frames or 0,
        )
        self.running = True

    def poll(self) -> None:
        """Raises DeviceError if the device has stopped calling the engine."""
        if self._stream and self._stream.watchdog.has_stalled(self._host.frame):
            self.running = False
            raise DeviceError(f"device {self.device_name!r} has stopped. Was it unplugged?")

    def stop(self) -> None:
        """Closes the stream, if one is open."""
        self.running = False
        stream, self._stream = self._stream, None
        if stream:
            stream.close()
