"""Reads sound that is to be played round and round."""

import numpy as np

from treadle.engine.files.audio import CONTINUED_FRAMES, UNKNOWN_FRAMES, ArrayInput, AudioInput
from treadle.engine.native import Samples


def read_loop(
    source: AudioInput, rate_hz: float, what: str, most_frames: int = UNKNOWN_FRAMES
) -> Samples:
    """As `read_all`, but resampled as one turn of many, or a seamless loop would gain a click."""
    ratio = rate_hz / source.rate_hz
    turn = source.read_all(source.rate_hz, what, round(most_frames / ratio))
    frames = round(len(turn) * ratio)
    if ratio == 1 or frames == 0:
        return turn[:frames]
    # The resampler has settled after this many of its frames, and again as many before its end.
    margin = round(CONTINUED_FRAMES * max(ratio, 1))
    turns = np.pad(turn, ((0, round(2 * margin * len(turn) / frames)), (0, 0)), "wrap")
    # The rate that makes a turn a whole number of frames.
    resampled = ArrayInput(turns, rate_hz * len(turn) / frames).read_all(rate_hz, what)
    return np.roll(resampled[margin : margin + frames], margin, axis=0)
