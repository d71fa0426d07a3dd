"""Plays the shaker on a second sound card, beside the backend that plays the headphones."""

import re
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from treadle.engine.backends.base import Backend, Device
from treadle.engine.backends.channels import ChannelMap, route
from treadle.engine.backends.jack.cards import CardPorts
from treadle.engine.backends.jack.client import CLIENT_NAME, load_jack
from treadle.engine.backends.jack.requests import open_client
from treadle.engine.backends.portaudio import (
    PortAudioBackend,
    Stream,
    find_device,
    is_system_mixer,
    portaudio_devices,
    skip_exit_handler,
)
from treadle.engine.errors import DeviceError
from treadle.engine.native import Memory, ffi, lib
from treadle.engine.runtime.host import FADE_S, Host

RETRY_EVERY_S = 1.0
SILENT_WITHIN_S = 0.5
# Windows lists a card once for each of its sound systems, and one of them cuts names short.
TRUNCATED_NAME_LENGTH = 31

# Keeps each link's memory alive, since an engine writes to it for as long as the engine lives.
_links: WeakKeyDictionary[Host, Memory] = WeakKeyDictionary()


@dataclass(frozen=True, kw_only=True)
class ShakerDeviceStatus:
    """Holds the delay, clock drift and dropouts of the second sound card that plays the shaker.

    The delay is what the resampling buffer between the cards adds to the second card's own output
    latency. `drift_ppm` is positive if the second card's clock runs faster than the main card's.
    """

    name: str
    playing: bool
    delay_s: float
    target_delay_s: float
    drift_ppm: float
    dropouts: int


def may_be_one_card(first: Device, second: Device) -> bool:
    """Returns whether two listed devices may be the same sound card under two names."""
    (name, _, system), (other_name, _, other_system) = (
        device.name.rpartition(", ") for device in (first, second)
    )
    return (
        first.index == second.index
        or (is_system_mixer(first) and is_system_mixer(second))
        or (
            system != other_system
            and name[:TRUNCATED_NAME_LENGTH] == other_name[:TRUNCATED_NAME_LENGTH]
        )
    )


def plays_the_headphones(device: Device, main: Backend, channels: ChannelMap) -> bool:
    """Returns whether a device is, or may be, the one that the main backend's headphones use."""
    if isinstance(main, PortAudioBackend):
        return may_be_one_card(device, main.output)
    name, _, system = device.name.rpartition(", ")
    if not system.startswith("JACK"):
        return False
    client = open_client(load_jack(), f"{CLIENT_NAME}-probe")
    try:
        playback = CardPorts.of(load_jack(), client).playback
    finally:
        client.close()
    headphones = route(
        ChannelMap(headphones=channels.headphones), 0, main.device_name, 0, len(playback)
    )
    return any(playback[at].startswith(f"{name}:") for at in headphones.outputs[:2] if at >= 0)


def alsa_card_id(device: Device) -> str | None:
    """Returns the id of the ALSA card that now has the device's number, or None.

    A number that is freed goes to the next card that is plugged in.
    """
    if number := re.search(r"\(hw:(\d+),", device.name):
        with suppress(OSError):
            return Path(f"/proc/asound/card{number[1]}/id").read_text("utf-8")
    return None


class ShakerDevice:
    """Plays the engine's shaker output on a second sound card, and reopens that if it is lost.

    Creating one finds the device. `channels.shaker` is an output of it; None is the first two.
    Start it before the main backend. It plays on through that backend's restarts.
    """

    def __init__(self, wanted: str | int, channels: ChannelMap, main: Backend) -> None:
        if channels.shaker == 0:
            raise DeviceError(
                f"the shaker has a device, {wanted!r}, but no channel: leave out one of the two."
            )
        self._device = device = find_device(wanted, portaudio_devices())
        if plays_the_headphones(device, main, channels):
            raise DeviceError(
                f"{device.name!r} plays the headphones, so it cannot be the shaker's second "
                "device. For another output of the same card, give --shaker-channel alone."
            )
        if (channels.shaker or 0) > device.outputs:
            raise DeviceError(
                f"device {device.name!r} has no output {channels.shaker}: it has "
                f"{device.outputs}. See `treadle devices`."
            )
        # A stereo card is never opened with one channel, which it may play on both outputs.
        self._channels = max(channels.shaker or 0, min(device.outputs, 2))
        self._setup = {
            "rate_hz": device.rate_hz,
            "channels": self._channels,
            "first_channel": (channels.shaker or 1) - 1,
            "last_channel": (channels.shaker or self._channels) - 1,
        }
        self._memory = Memory()
        self._prepare_link(main.rate_hz)
        self._main = main
        self._card_id = alsa_card_id(device)
        self._stream: Stream | None = None
        self._recovery: threading.Thread | None = None
        self._stopping = threading.Event()

    def start(self, host: Host) -> None:
        """Routes the host's shaker output to the second card, and opens that card's stream."""
        self._host = host
        _links[host] = self._memory
        host.before_new_rate.append(self._follow_rate)
        lib.treadle_engine_use_shaker_sink(host.pointer, self._sink)
        if is_system_mixer(self._device):
            host.monitor.log(
                f"The shaker's device {self._device.name!r} plays wherever the system sends it. "
                "Make sure that this is not the headphones, or name the sound card itself."
            )
        self._open()

    def _prepare_link(self, main_rate_hz: int) -> None:
        """Allocates the C link that buffers and resamples between the two cards' clocks."""
        setup = ffi.new("treadle_shaker_link_setup *", self._setup | {"main_rate_hz": main_rate_hz})
        self._link = self._memory.zeros(lib.treadle_shaker_link_bytes(), "treadle_shaker_link *")
        self._sink = lib.treadle_shaker_link_init(self._link, setup)

    def _follow_rate(self, main_rate_hz: int) -> None:
        """Rebuilds the resampler and reopens the shaker's stream after the main device has changed
        its sample rate.

        If that fails, it stops the shaker and logs a message.
        """
        if self._stream and self.stop():
            self._stopping.clear()
            self._prepare_link(main_rate_hz)
            lib.treadle_engine_use_shaker_sink(self._host.pointer, self._sink)
            with suppress(DeviceError):
                self._open()
                return
        self.stop()
        self._host.monitor.log("The shaker's device cannot follow the new rate: restart Treadle.")

    def _open(self) -> None:
        """Opens the second sound card's output stream, which plays the resampled shaker signal."""
        self._stream = Stream(
            self._device.name,
            "treadle_shaker_link_callback",
            self._link,
            self._memory,
            kind="output",
            device=self._device.index,
            channels=self._channels,
            samplerate=self._device.rate_hz,
            blocksize=0,
        )

    def _link_status(self) -> Any:
        """Returns the current counters of the C resampling buffer between the two sound cards."""
        status = ffi.new("treadle_shaker_link_status *")
        lib.treadle_shaker_link_read_status(self._link, status)
        return status

    def status(self) -> ShakerDeviceStatus:
        """Returns the second sound card's current delay, clock drift and count of dropouts."""
        link = self._link_status()
        return ShakerDeviceStatus(
            name=self._device.name,
            playing=link.playing and self._stream is not None,
            delay_s=link.delay_s,
            target_delay_s=link.target_delay_s,
            drift_ppm=link.drift_ppm,
            dropouts=link.dropouts,
        )

    def poll(self) -> None:
        """Starts recovery in the background if the second card has stopped.

        It never raises or waits, so the headphones play on without the shaker.
        """
        if self._main.name == "jack" and not self._main.running:
            skip_exit_handler()
        stream = self._stream
        if stream is None or not stream.watchdog.has_stalled(self._link_status().periods):
            return
        self._stream = None
        self._host.monitor.log(
            f"The shaker's device {self._device.name!r} has stopped. Was it unplugged? "
            "The headphones play on."
        )
        self._recovery = threading.Thread(
            target=self._recover, args=(stream,), name="treadle shaker device", daemon=True
        )
        self._recovery.start()

    def _recover(self, lost: Stream) -> None:
        """Closes a lost stream, and tries once a second to reopen the same card."""
        if not lost.close():
            self._host.monitor.log("The shaker's device cannot return until Treadle restarts.")
            return
        lib.treadle_shaker_link_report_gap(self._link)
        while not self._stopping.wait(RETRY_EVERY_S):
            if alsa_card_id(self._device) == self._card_id:
                with suppress(DeviceError):
                    self._open()
                    self._host.monitor.log("The shaker's device is back.")
                    return

    def stop(self) -> bool:
        """Fades the shaker out and closes its stream. Returns False if PortAudio hung.

        Call it before the main backend stops, or that would count as a dropout.
        """
        self._stopping.set()
        if self._recovery:
            self._recovery.join()
        stream, self._stream = self._stream, None
        if stream is None:
            return True
        # The end of the engine's own fade is still on its way.
        time.sleep(min(self._link_status().target_delay_s, SILENT_WITHIN_S))
        lib.treadle_shaker_link_end(self._link)
        deadline_s = time.monotonic() + SILENT_WITHIN_S
        while not self._link_status().silent and time.monotonic() < deadline_s:
            time.sleep(0.002)
        time.sleep(FADE_S)
        return stream.close()
