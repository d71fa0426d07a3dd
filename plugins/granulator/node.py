"""Defines Granulator, the node that plays a sound as a cloud of grains."""

from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError, checked_integer, checked_number
from treadle.engine.files.audio import ArrayInput, AudioInput, FileInput
from treadle.engine.files.downmix import mono
from treadle.engine.graph.midi_input import Notes, as_notes
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Parameter, gain_parameter
from treadle.engine.graph.signal import Signal, as_signal
from treadle.engine.native import Memory, Samples, lib
from treadle.plugins.granulator.tape import as_loop, band_filter
from treadle.plugins.shared.looping import read_loop

# With its band-limited copies a frame takes 36 bytes, so this is about a gigabyte.
MAX_FRAMES = 600 * 48_000


class Granulator(Node):
    """Plays a file, an array or a live signal as a stereo cloud of Gaussian grains.

    With `keys`, each note plays a cloud of its own, and middle C keeps the source's pitch.
    `autoplay` plays a cloud until the first note arrives, and is on by default if there are no
    keys.
    """

    position = Parameter(
        0, 0, 1, "Where grains start, as a fraction of a file, or of `memory_s` back into a signal."
    )
    position_spread_s = Parameter(
        0, 0, 60, "How far a grain may start from `position`, either way, in seconds."
    )
    speed = Parameter(
        1, -4, 4, "How fast the position moves on: 1 is real time, and 0 holds it still."
    )
    grain_s = Parameter(0.05, 0.002, 1, "Length of a grain, in seconds.")
    overlap = Parameter(
        2, 0.01, 128, "Number of grains at once: 2 is half overlap, and below 1 leaves gaps."
    )
    jitter = Parameter(
        0, 0, 1, "How late a grain may start, as a fraction of the time between two."
    )
    pitch_semitones = Parameter(
        0, -48, 48, "Transposition of the grains, in semitones; it leaves the speed alone."
    )
    pitch_spread_semitones = Parameter(
        0, 0, 24, "How far a grain may be detuned, either way, in semitones."
    )
    width = Parameter(
        0, 0, 1, "Stereo scatter of the grains, from none (0) to fully left and right (1)."
    )
    attack_s = Parameter(
        0.01, 0, 30, "Time in which a note rises to its level, in seconds.", smoothing_s=0
    )
    release_s = Parameter(
        0.3, 0.001, 30, "Time from a note's end to silence, in seconds.", smoothing_s=0
    )
    gain_db = gain_parameter()

    def __init__(
        self,
        source: Signal | str | PathLike[str] | NDArray[np.floating],
        keys: Notes | None = None,
        *,
        source_rate_hz: float = 48_000,
        memory_s: float = 4,
        polyphony: int = 16,
        autoplay: bool | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        self._recording: AudioInput | None = None
        self._source_name = "Granulator's source"
        if isinstance(source, str | PathLike):
            self._recording, self._source_name = FileInput(Path(source)), str(source)
        elif isinstance(source, np.ndarray):
            self._recording = ArrayInput(source, source_rate_hz)
        self._memory_s = checked_number("memory_s", memory_s, 0.01, 60)
        self._polyphony = checked_integer("polyphony", polyphony, 1, 64)
        self._autoplay = keys is None if autoplay is None else bool(autoplay)
        super().__init__(
            [] if self._recording else as_signal(source, "Granulator").channels,
            channels=2,
            event_inputs=[] if keys is None else [as_notes(keys, "Granulator")],
            name=name,
            parameters=parameters,
        )

    def _mono(self, recording: AudioInput, rate_hz: float) -> Samples:
        """Reads the recording as a mono loop at `rate_hz`."""
        samples = read_loop(recording, rate_hz, self._source_name, MAX_FRAMES)
        if len(samples) == 0:
            raise TreadleError(f"{self._source_name} is shorter than one frame: use a longer one.")
        return np.ascontiguousarray(mono(samples))

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        filters = [band_filter(band) for band in range(lib.TREADLE_TAPE_BANDS)]
        config = {
            "frames": round(self._memory_s * rate_hz),
            "taps": [memory.array(taps, "float *") for taps in filters],
            "reach_frames": [taps.shape[1] // 2 for taps in filters],
            "polyphony": self._polyphony,
            "autoplay": self._autoplay,
        }
        if self._recording:
            samples = self._mono(self._recording, rate_hz)
            config["frames"] = len(samples)
            config["samples"] = memory.array(as_loop(samples, rate_hz), "float *")
        return Kernel(lib.treadle_granulator, memory.new("treadle_granulator_config *", config))

    def tail_s(self) -> float:
        """Returns how long sound may go on after the last note or the live input has ended."""

        def value_or_one(value: float | Signal) -> float:
            """Returns a parameter's value, or 1 for a signal, whose values are not known."""
            return 1.0 if isinstance(value, Signal) else value

        tail_s = value_or_one(self.release_s) if self.event_inputs else 0.0
        if self._recording:
            return tail_s
        back_s = value_or_one(self.position) * self._memory_s + value_or_one(self.position_spread_s)
        back_s = min(back_s, self._memory_s) if value_or_one(self.speed) == 1 else self._memory_s
        return tail_s + back_s + value_or_one(self.grain_s)
