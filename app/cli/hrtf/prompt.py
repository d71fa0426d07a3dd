"""Plays the comparisons of `treadle hrtf calibrate` and reads the answers from the keyboard."""

import sys
import time
from typing import TYPE_CHECKING

import typer

from treadle.cli.shared import terminal

if TYPE_CHECKING:
    from treadle.live.engine import Engine
    from treadle.studio.personal_hrtf.calibration import Calibration

INSTRUCTIONS = """\
Put on your headphones. One sound moves along a route twice: first as A, then as B.
Which of them follows the route better, and stays outside your head?"""
KEYS = """\
  1 A, clearly   2 A   3 alike   4 B   5 B, clearly
  a, b hear that one again   r both   u undo   q stop"""
REPLAYS = {"a": "a", "b": "b", "r": "ab"}
# An engine whose clock stands still for this long has lost its device.
STALLED_S, POLL_S = 2.0, 0.01


def next_key() -> str:
    """Waits for a key other than white space and returns it in lower case, or q at end of input."""
    while (key := typer.getchar() if sys.stdin.isatty() else sys.stdin.read(1)).isspace():
        pass
    return key.lower() or "q"


def is_playing(engine: "Engine") -> bool:
    """Returns whether the engine's clock advances within two seconds.

    It does not while the engine waits for a JACK server to return. Raises if the device is lost for
    good.
    """
    started_s, until_s = engine.time_s, time.monotonic() + STALLED_S
    while engine.time_s == started_s and time.monotonic() < until_s:
        engine.wait(POLL_S)
    return engine.time_s != started_s


def compare_by_ear(calibration: "Calibration", engine: "Engine", comparisons: int) -> None:
    """Plays paired comparisons of HRTFs and records the listener's typed ratings, until
    `comparisons` are answered or the listener quits.

    `engine` must be playing the first pair already.
    """
    from treadle.studio.personal_hrtf import stimulus

    terminal.remark(f"{INSTRUCTIONS}\n{KEYS}")
    played = None
    while calibration.answered < comparisons:
        if (pair := calibration.pair) is not played:
            if played:
                engine.swap(stimulus(pair, "ab"))
            played = pair
            terminal.remark(f"{pair.number} of {comparisons}: {pair.route}")
        if (key := next_key()) == "q":
            return
        if not is_playing(engine):  # an answer would be a guess
            terminal.remark("Nothing is playing. Press r when the device is back, or q to stop.")
        elif key in REPLAYS:
            engine.swap(stimulus(pair, REPLAYS[key]))
        elif key in ("1", "2", "3", "4", "5"):
            calibration.answer(int(key))
        elif key == "u" and calibration.answered:
            calibration.undo()
        else:
            terminal.remark("There is nothing to undo." if key == "u" else KEYS)
