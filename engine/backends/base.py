"""Declares what the live engine needs from a sound system."""

from dataclasses import dataclass, field
from typing import Protocol

from treadle.engine.backends.channels import ChannelMap, refuse_shaker_in_ears
from treadle.engine.errors import DeviceError
from treadle.engine.runtime.host import Host, checked_block, checked_rate


class NoDeviceError(DeviceError):
    """Signals that a sound system is not installed, is not running, or has nothing to play on."""


@dataclass(frozen=True)
class DeviceRequest:
    """Holds the device, rate, block size and channels that a user asks for. None is the default."""

    device: str | int | None = None
    rate_hz: int | None = None
    block_frames: int | None = None
    channels: ChannelMap = field(default_factory=ChannelMap)
    connect: bool = True

    def __post_init__(self) -> None:
        refuse_shaker_in_ears(self.channels)
        if self.rate_hz is not None:
            object.__setattr__(self, "rate_hz", checked_rate(self.rate_hz))
        if self.block_frames is not None:
            object.__setattr__(self, "block_frames", checked_block(self.block_frames))


@dataclass(frozen=True)
class Device:
    """Describes one sound device, as `treadle devices` lists it."""

    backend: str
    index: int | None
    name: str
    inputs: int
    outputs: int
    rate_hz: int
    default: bool


class Backend(Protocol):
    """A Backend is a sound system that calls the engine for each period of audio.

    Creating one finds the device; `start` makes it call the engine.
    """

    name: str
    device_name: str
    rate_hz: int
    # The device's period, or a guess where that is not known before the start.
    period_frames: int
    # How many microphones a patch may use, and how many the stream was started with.
    usable_mics: int
    open_mics: int
    # False when stopped, and while a JACK server is gone.
    running: bool

    def start(self, host: Host, mic_count: int) -> None:
        """Starts calling the host's engine from the audio thread, with this many microphones."""

    def poll(self) -> None:
        """Checks and repairs the connection to the device.

        Raises DeviceError if it is lost for good.
        """

    def stop(self) -> None:
        """Stops calling the engine. `start` may follow."""
