"""Plays a soundscape, and measures how even the seam of a loop is."""

from pathlib import Path

import numpy as np
import soundfile

from benchmarks.shared.timing import RATE_HZ
from treadle import Patch
from treadle.engine.native import Samples
from treadle.plugins.soundscape import Soundscape


def patch_of(scene: str | Path, gain_db: float = 0) -> Patch:
    """Returns a patch that plays one Soundscape."""
    patch = Patch()
    patch.headphones(Soundscape(scene, gain_db=gain_db))
    return patch


def write_faded_noise(path: Path, seconds: float, fade_s: float) -> None:
    """Writes stereo noise at 44.1 kHz, which fades in and out over `fade_s`."""
    time_s = np.arange(round(seconds * 44_100)) / 44_100
    fade = np.clip(np.minimum(time_s, seconds - time_s) / max(fade_s, 1e-9), 0, 1)
    noise = np.random.default_rng(0).normal(0, 0.1, (len(time_s), 2))
    soundfile.write(path, noise * fade[:, None], 44_100)


def unevenness_db(samples: Samples, rate_hz: int = RATE_HZ) -> float:
    """Returns the furthest that any 100 ms of stereo strays from the median level, after the
    fade-in."""
    windows = samples[rate_hz:].reshape(-1, 2 * rate_hz // 10)
    levels_db = 20 * np.log10(windows.std(axis=1) + 1e-12)
    return float(np.abs(levels_db - np.median(levels_db)).max())
