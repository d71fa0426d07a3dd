"""Reads single steps from users' recordings, which hold one step to a file or a whole walk."""

import logging
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import FileInput
from treadle.engine.files.downmix import loudest_channel
from treadle.studio.grounds.step_features import RATE_HZ, Array

log = logging.getLogger("treadle")

MAX_SINGLE_STEP_S = 1.5
MIN_STRIDE_S = 0.33
MAX_STEPS = 400
RUMBLE_HZ, LEVEL_WINDOW_S, SILENT_PEAK = 40, 0.02, 1e-5
# A step is a burst that stands this far above what surrounds it, and not far below the loudest.
PROMINENCE_DB, MIN_STEP_DB = 12, -25
# A step begins where it comes this near to its peak, and clears the quiet before it.
MAX_RISE_S, ONSET_DB, ABOVE_QUIET_DB = 0.2, -20, 6


def cut_into_steps(walk: Array) -> list[Array]:
    """Splits a mono recording of a walk at the onset of each footstep.

    A recording of up to 1.5 s is returned whole, as a single step.
    """
    if len(walk) <= MAX_SINGLE_STEP_S * RATE_HZ:
        return [walk]
    walk = signal.sosfilt(signal.butter(4, RUMBLE_HZ, "hp", fs=RATE_HZ, output="sos"), walk)
    power = np.maximum(ndimage.uniform_filter1d(walk**2, round(LEVEL_WINDOW_S * RATE_HZ)), 0)
    level_db = 10 * np.log10(power + 1e-20)
    peaks, _ = signal.find_peaks(
        level_db,
        level_db.max() + MIN_STEP_DB,
        distance=MIN_STRIDE_S * RATE_HZ,
        prominence=PROMINENCE_DB,
    )
    starts = []
    for peak in peaks:
        earliest = max(peak - round(MAX_RISE_S * RATE_HZ), 0)
        before = level_db[earliest : peak + 1]
        onset_db = max(before[-1] + ONSET_DB, before.min() + ABOVE_QUIET_DB)
        starts.append(earliest + int(np.argmax(before > onset_db)))
    return np.split(walk, starts)[1:]


def read_steps(paths: Iterable[Path]) -> list[Array]:
    """Reads these audio files and folders, and returns each footstep in them as mono samples.

    If there are more than MAX_STEPS, an evenly spaced subset is returned. A file in a folder that
    is not audio is skipped with a warning.
    """
    steps: list[Array] = []
    for path in paths:
        for file in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
            try:
                sound = FileInput(file).read_all(RATE_HZ, str(file)).astype(float)
            except TreadleError as error:
                if file == path:
                    raise
                log.warning("Left out: %s", error)
                continue
            loudest = loudest_channel(sound)
            found = cut_into_steps(loudest) if np.abs(loudest).max(initial=0) > SILENT_PEAK else []
            if not found:
                log.warning("Left out: %s holds no step.", file)
            steps += found
    if not steps:
        raise TreadleError(
            "the recordings hold no steps. Give files of one step each, or a walk with quiet "
            "between its steps."
        )
    return steps[:: -(-len(steps) // MAX_STEPS)]
