"""Moves a live engine's output from its tap into files."""

from contextlib import ExitStack
from pathlib import Path

from treadle.engine.bus_files import writing_buses
from treadle.engine.errors import TreadleError
from treadle.engine.host import Host
from treadle.engine.native import Samples
from treadle.engine.tap import Tap


class Recorder:
    """Records from when it is made until `finish` or `discard`."""

    def __init__(self, host: Host, tap: Tap, headphones: Path | None, shaker: Path | None) -> None:
        self._monitor = host.monitor
        self.path, self.frames = headphones or shaker, 0
        self.failure: TreadleError | None = None
        self._dropped_before = self._monitor.counters.dropped_tap_frames
        self._files = ExitStack()
        self._write = self._files.enter_context(
            writing_buses(headphones, shaker, host.rate_hz, live=True)
        )
        tap.add(self._take)
        self._files.callback(tap.remove, self._take)

    def _take(self, frames: Samples) -> None:
        """A failure ends the recording and keeps what there is; the sound goes on."""
        if self.failure:
            return
        try:
            self._write(frames)
            self.frames += len(frames)
        except TreadleError as failure:
            self.failure = failure
            self._monitor.say(f"Recording has stopped: {failure}")
        self._say_if_gap()

    def _say_if_gap(self) -> None:
        if self._monitor.counters.dropped_tap_frames > self._dropped_before:
            self._monitor.say_once("Python was too busy to keep up: the recording has a gap.")

    def finish(self) -> None:
        """Raises if the recording failed on the way."""
        self._files.close()
        self._say_if_gap()
        if self.failure:
            raise self.failure

    def discard(self) -> None:
        """Leaves the files that were there before."""
        reason = TreadleError("the engine did not start")
        self._files.__exit__(type(reason), reason, None)
