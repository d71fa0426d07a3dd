"""Defines Reverb, the node that convolves a sound with a room or an impulse response."""

from os import PathLike

from numpy.typing import ArrayLike

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import gain_parameter
from treadle.engine.graph.signal import Signal, Source, as_signal
from treadle.engine.native import Memory, lib
from treadle.plugins.reverb.presets import room_response
from treadle.plugins.reverb.response import read_response
from treadle.plugins.reverb.room import Room


def paths_through(feeds: int, outputs: int, response_channels: int) -> list[tuple[int, int, int]]:
    """Returns the convolver's paths, each as its input, its output and the response's channel."""
    if response_channels == 4:
        return [(channel // 2, channel % 2, channel) for channel in range(4)]
    return [(output % feeds, output, output % response_channels) for output in range(outputs)]


class Reverb(Node):
    """Adds convolution reverb from a room or an impulse response, with no latency.

    `room` is a preset's name ("hall" if nothing is given), a Room, or the path of a recorded
    response. It adds the room in stereo, 8 dB below the dry sound.

    `ir` is a file, or an array of shape (frames, channels) at `ir_rate_hz`, of up to 30 s. It is
    applied unchanged. Since it holds its own direct sound, `dry_db` then defaults to -120. Four
    channels are true stereo: left to left, left to right, right to left, right to right.
    """

    dry_db = gain_parameter("Level of the source itself, in dB; -120 is silence.")
    wet_db = gain_parameter("Level of the room or response, in dB; -120 is silence.")

    def __init__(
        self,
        source: Source,
        *,
        room: str | PathLike[str] | Room | None = None,
        ir: str | PathLike[str] | ArrayLike | None = None,
        ir_rate_hz: float = 48_000,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        inputs = as_signal(source, "Reverb").channels
        if ir is None:
            self._response = room_response("hall" if room is None else room)
            # Wherever a source is panned, its reverberation comes from all round.
            self._feeds, outputs = 1, 2
        elif room is None:
            self._response = read_response(ir, ir_rate_hz)
            channels = self._response.samples.shape[1]
            self._feeds = 2 if channels == 4 else min(len(inputs), 2)
            outputs = min(max(self._feeds, channels), 2)
            parameters = {"dry_db": -120, **parameters}
        else:
            raise TreadleError("Reverb takes a room or an ir, not both. Leave one out.")
        super().__init__(inputs, channels=outputs, name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        samples = self._response.at_rate(rate_hz)
        responses = [memory.array(channel, "float *") for channel in samples.T]
        paths = paths_through(self._feeds, len(self), len(responses))
        config = {
            "input_count": self._feeds,
            "output_count": len(self),
            "path_count": len(paths),
            "response_frames": len(samples),
            "paths": [(feed, output, responses[channel]) for feed, output, channel in paths],
        }
        return Kernel(lib.treadle_reverb, memory.new("treadle_convolution *", config))

    def tail_s(self) -> float:
        """Returns the length of the impulse response, in seconds."""
        return self._response.duration_s
