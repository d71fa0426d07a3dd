"""Maps the microphones, the headphones and the shaker to the channels of a device."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from treadle.engine.errors import DeviceError, TreadleError, checked_integer
from treadle.engine.graph.patch import FLOOR_MICS
from treadle.engine.native import ffi, lib

MAX_CHANNEL = 1024
DEFAULT_HEADPHONES, DEFAULT_SHAKER = (1, 2), 3


def checked_channels(role: str, channels: object) -> tuple[int, ...] | None:
    """Returns a list of channel numbers as a checked tuple, or None for None.

    Errors name `role`.
    """
    if channels is None:
        return None
    if isinstance(channels, str) or not isinstance(channels, Iterable):
        raise TreadleError(f"the {role} channels are a list, such as [1, 2], not {channels!r}.")
    return tuple(checked_integer(f"a {role} channel", x, 1, MAX_CHANNEL) for x in channels)


@dataclass(frozen=True, kw_only=True)
class ChannelMap:
    """Says which of a device's channels carry the microphones, the headphones and the shaker.

    Channels count from 1, as on the device. None means the default, if the device has it:
    microphones on the first inputs, headphones on outputs 1 and 2, and the shaker on output 3.
    `mics=()` and `shaker=0` leave those out. With a shaker device, `shaker` is its output.
    """

    mics: Sequence[int] | None = None
    headphones: Sequence[int] | None = None
    shaker: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "mics", checked_channels("microphone", self.mics))
        object.__setattr__(self, "headphones", checked_channels("headphone", self.headphones))
        if self.headphones is not None and len(self.headphones) not in (1, 2):
            raise TreadleError(f"the headphones take 1 or 2 channels, not {len(self.headphones)}.")
        if self.shaker is not None:
            shaker = checked_integer("the shaker channel", self.shaker, 0, MAX_CHANNEL)
            object.__setattr__(self, "shaker", shaker)


def refuse_shaker_in_ears(channels: ChannelMap) -> None:
    """Raises if the shaker is assigned to an output channel that the headphones use.

    It applies only when the shaker and the headphones are on the same device.
    """
    if channels.shaker in (channels.headphones or DEFAULT_HEADPHONES):
        raise TreadleError(
            f"output {channels.shaker} is a headphone channel, and the shaker's signal must not "
            "reach the ears: give the shaker an output of its own."
        )


def usable_mics(channels: ChannelMap, device_inputs: int) -> int:
    """Returns how many microphones a patch can use: those that `channels` lists, or by default the
    device's inputs up to four.
    """
    return min(device_inputs, FLOOR_MICS) if channels.mics is None else len(channels.mics)


@dataclass(frozen=True)
class Routing:
    """Holds the device channel of each microphone and output, from 0, with -1 for none.

    `outputs` are left, right and shaker. `left_out` has a message for each thing that the device
    lacks.
    """

    mics: tuple[int, ...]
    outputs: tuple[int, int, int]
    left_out: tuple[str, ...] = ()

    @property
    def input_channels(self) -> int:
        """Returns how many input channels a stream needs to reach every microphone."""
        return max(self.mics, default=-1) + 1

    @property
    def output_channels(self) -> int:
        """Returns how many output channels a stream needs to reach every output."""
        return max(self.outputs) + 1

    def interleaved(self, engine: Any) -> Any:
        """Returns this routing as the C struct that maps the channels of an interleaved audio
        stream to the engine's inputs and outputs.

        The stream has just enough channels to reach them all.
        """
        return ffi.new(
            "treadle_interleaved *",
            {
                "engine": engine,
                "input_channels": self.input_channels,
                "output_channels": self.output_channels,
                "mic_count": len(self.mics),
                "mic_channel": self.mics[: lib.TREADLE_MAX_MICS],
                "output_channel": self.outputs,
            },
        )


def route(
    channels: ChannelMap,
    mic_count: int,
    device: str,
    inputs: int,
    outputs: int,
    first_card: tuple[int, int] | None = None,
) -> Routing:
    """Resolves a channel map into a Routing for a device with this many inputs and outputs.

    A channel that was asked for must exist. A default one is left out where the device lacks it.
    If the device joins several sound cards, `first_card` gives the inputs and outputs of the first,
    which is the only one that has default channels.
    """
    asked_outputs = [*(channels.headphones or ()), channels.shaker or 0]
    for side, asked, count in (
        ("input", channels.mics, inputs),
        ("output", asked_outputs, outputs),
    ):
        if (max_asked := max(asked or (), default=0)) > count:
            raise DeviceError(
                f"{device} has no {side} {max_asked}: it has {count}. See `treadle devices`."
            )
    inputs, outputs = first_card or (inputs, outputs)
    left_out = []
    mics = list(range(1, inputs + 1) if channels.mics is None else channels.mics)[:mic_count]
    if mic_count and not mics:
        left_out.append(f"{device} gives no input, so the microphones are left out.")
    elif len(mics) < mic_count:
        left_out.append(
            f"{device} gives {len(mics)} of {mic_count} microphones; the rest are silent."
        )
    headphones = list(channels.headphones or DEFAULT_HEADPHONES[:outputs]) or [0]
    if outputs == 0:
        left_out.append(f"{device} has no outputs, so the headphones are left out.")
    elif channels.headphones is None and outputs == 1:
        left_out.append(f"{device} has one output, so the headphones are mixed to mono.")
    shaker = channels.shaker
    if shaker is None:
        # With the headphones on another card, output 3 of this one would be a guess.
        is_free = DEFAULT_SHAKER not in headphones and max(headphones) <= outputs
        shaker = DEFAULT_SHAKER if outputs >= DEFAULT_SHAKER and is_free else 0
        if not shaker:
            left_out.append(f"{device} has no free third output, so the shaker is left out.")
    return Routing(
        tuple(channel - 1 for channel in mics),
        (headphones[0] - 1, headphones[-1] - 1, shaker - 1),
        tuple(left_out),
    )
