"""Measures how quickly the `ride` patch responds to bumps and control messages, and how closely it
matches its source recordings."""

from pathlib import Path

import numpy as np

import treadle
from benchmarks.shared.recordings import Audio, load
from benchmarks.shared.riding.ridges import MAP_WIDTH_M, felt_at_s, ridge_map
from benchmarks.shared.riding.texture import band_errors_db, envelope_peak
from benchmarks.shared.timing import RATE_HZ
from treadle.engine.native import Samples
from treadle.rendering import Rendering

RIDGE_M, WHEELBASE_M = 3.0, 1.05
SILENT = 1e-4


def level_db(samples: Samples) -> float:
    """Returns the RMS level of the samples in dBFS, without their mean."""
    return float(20 * np.log10(samples.std()))


def silent_from_s(result: Rendering) -> float:
    """Returns the time from which both the headphones and the shaker stay below -80 dBFS."""
    peaks = np.maximum(np.abs(result.headphones).max(axis=1), np.abs(result.shaker))
    return float(np.flatnonzero(peaks > SILENT)[-1] + 1) / RATE_HZ


def ridge_delays_ms(folder: Path, speed_mps: float) -> list[float]:
    """Renders the `ride` patch over one ridge, and returns the delays of the front and rear wheels'
    bumps, in ms.

    The bumps are detected in the shaker's output, which also carries the tyres' vibration.
    """
    settings = {
        "heightmap": str(ridge_map(folder / "ridge.png", RIDGE_M)),
        "bike.map_width_m": MAP_WIDTH_M,
        "bike.speed_mps": speed_mps,
    }
    shaker = treadle.render("ride", seconds=0.2 + 5 / speed_mps, settings=settings).shaker
    times_s = [distance_m / speed_mps for distance_m in (RIDGE_M, RIDGE_M + WHEELBASE_M)]
    return [1000 * (felt_at_s(shaker, RATE_HZ, time_s) - time_s) for time_s in times_s]


def recording_of(folder: Path) -> Audio:
    """Returns all the MP3 files in a folder, joined end to end, as stereo."""
    sounds = map(load, sorted(folder.rglob("*.mp3")))
    return np.concatenate([np.broadcast_to(one, (len(one), 2)) for one in sounds])


def faithfulness(source: Path, settings: dict[str, object]) -> tuple[float, float, float]:
    """Renders five minutes of the `ride` patch, and compares the sound with the recordings in
    `source`.

    Returns the prominence of the envelope spectrum's highest peak in dB, that peak's frequency, and
    the worst third-octave level error in dB.
    """
    sound = treadle.render("ride", seconds=300, settings=settings, block_frames=256).headphones
    return *envelope_peak(sound), float(np.abs(band_errors_db(sound, recording_of(source))).max())
