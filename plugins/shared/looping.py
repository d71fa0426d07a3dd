"""Reads sound that is to be played in a loop."""

import numpy as np

from treadle.engine.files.audio import CONTINUED_FRAMES, UNKNOWN_FRAMES, ArrayInput, AudioInput
from treadle.engine.native import Samples


def read_loop(
    source: AudioInput, rate_hz: float, what: str, max_frames: int = UNKNOWN_FRAMES
) -> Samples:
    """Reads a whole source at `rate_hz`, resampled so that it still loops without a click.

    It works like `read_all`, but resamples the sound as one period of a periodic signal.
    """
    ratio = rate_hz / source.rate_hz
    cycle = source.read_all(source.rate_hz, what, round(max_frames / ratio))
    frames = round(len(cycle) * ratio)
    if ratio == 1 or frames == 0:
        return cycle[:frames]
    # The resampler has settled after this many of its frames, and again as many before its end.
    margin = round(CONTINUED_FRAMES * max(ratio, 1))
    cycles = np.pad(cycle, ((0, round(2 * margin * len(cycle) / frames)), (0, 0)), "wrap")
    # This source rate makes a cycle a whole number of frames.
    resampled = ArrayInput(cycles, rate_hz * len(cycle) / frames).read_all(rate_hz, what)
    return np.roll(resampled[margin : margin + frames], margin, axis=0)
