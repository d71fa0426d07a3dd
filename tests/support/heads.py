"""Makes a synthetic HRTF set whose responses are known in closed form, and renders sounds through
HRTF sets."""

import numpy as np

from benchmarks.shared.hrtf.accuracy import placed
from benchmarks.shared.signals import RATE, rms_db
from treadle import render
from treadle.plugins import Hrtf

TAPS = 96


def ball_head(directions=None, *, step_deg=15, rate_hz=RATE):
    """Returns HRTFs that are each one pulse, up to 0.33 ms sooner and 3 dB louder at the nearer
    ear."""
    if directions is None:
        elevations = range(step_deg - 90, 90, step_deg)
        directions = [[a, e] for a in range(0, 360, step_deg) for e in elevations]
        directions += [[0, 90], [0, -90]]
    azimuth, elevation = np.radians(directions).T
    facing = (np.sin(azimuth) * np.cos(elevation))[:, None, None] * [[1], [-1]]
    late = np.arange(TAPS * rate_hz // RATE) - (0.0009 - 0.00033 * facing) * rate_hz
    pulses = 0.9 * np.sinc(0.9 * late) * np.exp(-((late / 5) ** 2))
    return Hrtf(directions, pulses * 10 ** (3 * facing / 20), rate_hz, name="ball")


def hear(sound, hrtf="kemar", **place):
    """Renders a sound through Binaural with the parameters in `place`, and returns both ears'
    output."""
    settings = {f"source.{name}": value for name, value in place.items()}
    return render(placed(hrtf), input=sound, settings=settings).headphones


def left_over_right_db(ears):
    """Returns the level of the left ear less that of the right, in dB."""
    return rms_db(ears[:, 0]) - rms_db(ears[:, 1])
