"""Defines FilePlayer, the node that plays an audio file."""

from os import PathLike
from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import FileInput
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Trigger, gain_parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, Samples, lib
from treadle.plugins.shared.looping import read_loop


def file_player_kernel(
    samples: Samples, memory: Memory, *, loop: bool = False, autoplay: bool = True
) -> Kernel:
    """Returns a kernel that plays `samples`, an array of shape (frames, channels).

    The node that uses it must have the parameters and triggers of FilePlayer.
    """
    config = {
        "samples": memory.array(samples, "float *"),
        "frames": len(samples),
        "loop": loop,
        "autoplay": autoplay,
    }
    return Kernel(lib.treadle_file_player, memory.new("treadle_file_player_config *", config))


class FilePlayer(Node):
    """Plays an audio file from memory, with as many channels as the file has."""

    gain_db = gain_parameter()
    play = Trigger("Starts playing from the beginning; the value scales the amplitude.")
    stop = Trigger("Stops playing, with a fade of 5 ms.")

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        loop: bool = False,
        autoplay: bool = True,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        if not isinstance(path, str | PathLike):
            raise TreadleError(
                f"FilePlayer takes a file's name, not {type(path).__name__}. Save an array with "
                "soundfile.write, or give it to `render` as its `input`."
            )
        self._file = FileInput(Path(path))
        self._loop, self._autoplay = bool(loop), bool(autoplay)
        super().__init__([], channels=self._file.channels, name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        read = read_loop if self._loop else FileInput.read_all
        samples = read(self._file, rate_hz, str(self._file.path))
        if len(samples) == 0:
            raise TreadleError(f"{self._file.path} is shorter than one frame.")
        return file_player_kernel(samples, memory, loop=self._loop, autoplay=self._autoplay)

    def duration_s(self) -> float | None:
        """Returns the file's length in seconds if it plays once by itself, and otherwise None."""
        return self._file.duration_s() if self._autoplay and not self._loop else None

    def tail_s(self) -> float:
        """Returns how long the file may play on after a `play` trigger, or 0 with autoplay."""
        return 0.0 if self._autoplay else self._file.duration_s() or 0.0
