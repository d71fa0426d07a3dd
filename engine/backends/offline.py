"""Renders offline as fast as possible, in chunks, so that memory does not grow with length."""

import math
import weakref
from collections.abc import Iterator, Sequence

import numpy as np

from treadle.engine.backends.channels import Routing
from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.files.audio import CHUNK_FRAMES, AudioInput
from treadle.engine.files.control_file import ControlRow
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.parameter import Trigger
from treadle.engine.midi import MIDI
from treadle.engine.native import Samples, ffi, lib
from treadle.engine.runtime.controls import MAX_TIME_S
from treadle.engine.runtime.host import FADE_S, Host, checked_block

DEFAULT_DURATION_S = 5.0
MAX_TAIL_S = 60.0


def fold_channels(frames: Samples, count: int) -> Samples:
    """Mixes audio down to at most `count` channels, adding channel i into channel i % `count`."""
    if frames.shape[1] <= count:
        return frames
    folded = frames[:, :count].copy()
    with np.errstate(all="ignore"):
        for start in range(count, frames.shape[1], count):
            extra = frames[:, start : start + count]
            folded[:, : extra.shape[1]] += extra
    return folded


class OfflineRun:
    """Renders one graph from an input and timed controls, and decides where the render ends."""

    def __init__(
        self,
        host: Host,
        graph: Graph,
        source: AudioInput | None,
        control: Sequence[ControlRow],
        seconds: float | None,
        block_frames: int,
    ) -> None:
        self.host, self._source = host, source
        self._block_frames = checked_block(block_frames)
        self._end_frame: int | None = None
        self._interrupted = False
        host.load(graph)
        # Whether the run ends, fails or is never started, no plugin's helper is left behind.
        self._close = weakref.finalize(self, host.close)
        host.fade_shaker(True)
        last_control_s = max((self._schedule(row) for row in control), default=None)
        self._tail_s = min(graph.tail_s(), MAX_TAIL_S)
        # The input may turn out longer than its header says, so its end is settled on arrival.
        self._min_duration_s = max(graph.duration_s() or 0.0, last_control_s or 0.0)
        plays_midi = any(row.name == MIDI for row in control)
        if seconds is not None:
            self._end_at(host.frames(checked_number("seconds", seconds, 0.001, MAX_TIME_S)))
        elif source is None and graph.duration_s() is None and not plays_midi:
            ending_s = 0.0 if last_control_s is None else last_control_s + max(self._tail_s, 1.0)
            self._end_at(host.frames(max(DEFAULT_DURATION_S, ending_s)))
        elif source is None:
            self._end_after_tail()
            # A low or held note rings for longer than its instrument's tail.
            if plays_midi and self._tail_s > FADE_S:
                host.fade_out(self.expected_frames - host.frames(FADE_S))
        self._mic_count = min(source.channels, graph.mic_count) if source else 0
        self._describe_input(graph.mic_count)
        self._device = Routing(tuple(range(self._mic_count)), (0, 1, 2)).interleaved(host.pointer)

    @property
    def expected_frames(self) -> int:
        if self._end_frame is not None:
            return self._end_frame
        input_s = self._source.duration_s() if self._source else None
        return self.host.frames(max(input_s or 0.0, self._min_duration_s) + self._tail_s)

    def interrupt(self) -> None:
        """Ends the run early, with a fade. Safe in a signal handler."""
        self._interrupted = True

    def chunks(self) -> Iterator[Samples]:
        """Runs the engine, and yields its output in chunks shaped (frames, 3): left,
        right, shaker.
        """
        try:
            yield from self._chunks()
            self.host.poll()
        finally:
            self._close()

    def _chunks(self) -> Iterator[Samples]:
        fading = False
        for mics in self._input_chunks():
            if self._interrupted and not fading:
                fading = True
                self.host.fade_out()
                self._end_frame = self.host.frame + self.host.frames(FADE_S)
            if self._end_frame is not None:
                mics = mics[: self._end_frame - self.host.frame]
            yield self._process(mics)
            if self.host.frame == self._end_frame:
                break
        if self._source and self._source.bad_samples:
            self.host.monitor.note_bad_input(self._source.bad_samples)

    def _schedule(self, row: ControlRow) -> float:
        try:
            time_s = checked_number("time", row.time_s, 0, MAX_TIME_S)
            value = row.value
            if row.name != MIDI and isinstance(value, str) and not value:
                _, control = self.host.graph.control(row.name)
                value = control.default if isinstance(control, Trigger) else value
            self.host.set(row.name, value, time_s, row.ramp_s)
        except TreadleError as error:
            raise TreadleError(f"{row.place}: {error}") from None
        return time_s

    def _describe_input(self, wanted: int) -> None:
        if not self._source:
            if wanted:
                self.host.monitor.log("There is no input, so the microphones are silent.")
        elif not wanted:
            self.host.monitor.log("The patch uses no microphones, so the input is not heard.")
        elif self._source.channels != wanted:
            outcome = "the rest are silent" if self._source.channels < wanted else "they are mixed"
            self.host.monitor.log(
                f"The input has {self._source.channels} channels for {wanted} mics; {outcome}."
            )

    def _end_at(self, frame: int) -> None:
        self._end_frame = frame
        self.host.fade_shaker(False, frame=max(frame - self.host.frames(FADE_S), 0))

    def _end_after_tail(self) -> None:
        last_frame = max(self.host.frame, self.host.frames(self._min_duration_s))
        self._end_at(last_frame + math.ceil(self._tail_s * self.host.rate_hz))

    def _input_chunks(self) -> Iterator[Samples]:
        if self._source:
            for chunk in self._source.chunks(self.host.rate_hz):
                for start in range(0, len(chunk), CHUNK_FRAMES):
                    piece = chunk[start : start + CHUNK_FRAMES]
                    yield fold_channels(piece, self._mic_count) if self._mic_count else piece[:, :0]
            if self._end_frame is None:
                self._end_after_tail()
        while True:
            yield np.zeros((CHUNK_FRAMES, self._mic_count), np.float32)

    def _process(self, mics: Samples) -> Samples:
        output = np.empty((len(mics), lib.TREADLE_OUTPUTS), np.float32)
        mics, done, drained = np.ascontiguousarray(mics), 0, False
        while done < len(mics):
            # Never run past a command that the rings had no room for yet.
            held_frame, count = self.host.poll(), len(mics) - done
            if held_frame is not None:
                count = min(count, max(held_frame - self.host.frame, int(drained)))
            drained = count == 0
            lib.treadle_run_offline(
                self._device,
                ffi.from_buffer("float[]", mics[done:]),
                ffi.from_buffer("float[]", output[done:]),
                count,
                self._block_frames,
            )
            done += count
        return output
