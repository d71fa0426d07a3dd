"""Moves a live engine's output from its tap into files."""

from contextlib import ExitStack
from pathlib import Path

from treadle.engine.bus_files import writing_buses
from treadle.engine.errors import TreadleError
from treadle.engine.host import Host

# How long Python may be busy before a recording has a gap.
TAP_S = 10.0


class Recorder:
    def __init__(self, host: Host, headphones: Path | None, shaker: Path | None) -> None:
        self._host = host
        self._files = ExitStack()
        self._write = self._files.enter_context(
            writing_buses(headphones, shaker, host.rate_hz, live=True)
        )
        self.failure: TreadleError | None = None

    def drain(self) -> None:
        """A failure ends the recording and keeps what there is; the sound goes on."""
        frames = self._host.take_tap()
        if self.failure:
            return
        try:
            self._write(frames)
        except TreadleError as failure:
            self.failure = failure
            self._host.monitor.say(f"Recording has stopped: {failure}")
        if self._host.monitor.counters.dropped_tap_frames:
            self._host.monitor.say_once("Python was too busy to keep up: the recording has a gap.")

    def finish(self) -> None:
        self.drain()
        self._files.close()

    def discard(self) -> None:
        """Leaves the files that were there before."""
        reason = TreadleError("the engine did not start")
        self._files.__exit__(type(reason), reason, None)
