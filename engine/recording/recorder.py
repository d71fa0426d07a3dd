"""Moves a live engine's output from its tap into files."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from treadle.engine.errors import TreadleError
from treadle.engine.native import Samples, lib
from treadle.engine.recording.crash_safe_file import CrashSafeFile
from treadle.engine.recording.output_tap import Tap
from treadle.engine.runtime.host import Host


class Recorder:
    """Writes a live engine's headphones and shaker to files, from when it is made until `finish`.

    Old files are replaced only by `begin`.
    """

    def __init__(self, host: Host, tap: Tap, headphones: Path | None, shaker: Path | None) -> None:
        self._host, self._monitor = host, host.monitor
        self.path, self.duration_s = headphones or shaker, 0.0
        self.failure: TreadleError | None = None
        self._dropped_before = self._monitor.counters.dropped_tap_frames
        self._rate_hz = self._engine_rate_hz = host.rate_hz
        self._resampler: Any = None
        self._files: list[tuple[CrashSafeFile, slice]] = []
        with ExitStack() as held:
            for path, first, count in ((headphones, 0, 2), (shaker, 2, 1)):
                if path:
                    self._files.append(
                        (CrashSafeFile(path, host.rate_hz, count), slice(first, first + count))
                    )
                    held.callback(self._files[-1][0].close)
            tap.add(self._write)
            held.callback(tap.remove, self._write)
            self._held = held.pop_all()

    def begin(self) -> None:
        """Moves the new files into place, replacing any old ones of their names."""
        for file, _ in self._files:
            file.begin()

    def finish(self) -> None:
        """Stops recording and closes the files. Raises if a write failed on the way."""
        self._held.close()
        self._log_if_gap()
        if self.failure:
            raise self.failure

    def _write(self, frames: Samples) -> None:
        """Appends frames to the files. A failure ends the recording and keeps what there is.

        The sound goes on.
        """
        if self.failure:
            return
        frames = self._at_file_rate(frames)
        try:
            for file, channels in self._files:
                file.write(frames[:, channels])
            self.duration_s += len(frames) / self._rate_hz
        except TreadleError as failure:
            self.failure = failure
            self._monitor.log(f"Recording has stopped: {failure}")
        self._log_if_gap()

    def _at_file_rate(self, frames: Samples) -> Samples:
        """Resamples frames to the files' rate, if a JACK server has changed the engine's since."""
        if self._host.rate_hz != self._engine_rate_hz:
            import soxr

            self._engine_rate_hz = self._host.rate_hz
            rates_hz = (self._engine_rate_hz, self._rate_hz)
            self._resampler = soxr.ResampleStream(*rates_hz, lib.TREADLE_OUTPUTS)
        return self._resampler.resample_chunk(frames) if self._resampler else frames

    def _log_if_gap(self) -> None:
        """Logs, once, that the tap has dropped frames during this recording."""
        if self._monitor.counters.dropped_tap_frames > self._dropped_before:
            self._monitor.log_once("Python was too busy to keep up: the recording has a gap.")
