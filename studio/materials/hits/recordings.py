"""Cuts recordings into single hits."""

from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import FileInput
from treadle.engine.files.downmix import loudest_channel
from treadle.engine.native import Samples

# Above the model's rate, so that a hit still fills its band when it is played slower.
SOURCE_RATE_HZ = 24_000
MS = SOURCE_RATE_HZ // 1000
MIN_HZ = 40
# Longer than the model's 0.4 s, so that a hit still fills that when it is played faster.
KEPT_MS = 560
MAX_RISE_MS = 25
MIN_GAP_MS = 80
# A hit stands this far above the sound around it.
PROMINENCE_DB = 14
# What is this far below a hit within KEPT_MS of it is that one's bounce or rattle.
BOUNCE_DB = 12
# What is this far below the file's loudest is the noise of handling.
RANGE_DB = 26
# The attack is where the waveform first reaches this fraction of its peak.
ATTACK_FRACTION = 0.2


def cut_into_hits(sound: Samples) -> list[Samples]:
    """Cuts a recording into single hits, all of one length and with a peak of 1.

    Each begins at its attack and is faded before the next.
    """
    # Sound libraries are often cut off short and off centre, which would be learned as a click.
    rumble_filter = signal.butter(2, MIN_HZ, "highpass", fs=SOURCE_RATE_HZ, output="sos")
    end = MAX_RISE_MS * MS + len(sound)
    sound = np.pad(signal.sosfilt(rumble_filter, sound).astype(np.float32), MAX_RISE_MS * MS)
    # Wide enough to bridge the zero crossings of a low thud.
    level_db = 20 * np.log10(ndimage.maximum_filter1d(np.abs(sound), 12 * MS) + 1e-9)
    loudest_near_db = ndimage.maximum_filter1d(level_db, 2 * KEPT_MS * MS)
    peaks, _ = signal.find_peaks(
        level_db,
        np.maximum(loudest_near_db - BOUNCE_DB, level_db.max() - RANGE_DB),
        distance=MIN_GAP_MS * MS,
        prominence=PROMINENCE_DB,
        wlen=2 * KEPT_MS * MS,
    )
    starts = []
    for peak in peaks:
        earliest = max(peak - MAX_RISE_MS * MS, MS)
        rise = np.abs(sound[earliest : peak + 6 * MS])
        starts.append(earliest + int(np.argmax(rise >= ATTACK_FRACTION * rise.max())) - MS)
    hits = []
    for start, following in zip(starts, [*starts[1:], end], strict=False):
        hit = sound[start : min(following, start + KEPT_MS * MS)].copy()
        if len(hit) < 2 * MS:
            continue
        hit[: MS // 2] *= np.linspace(0, 1, MS // 2)
        fading = len(hit) // 2
        hit[-fading:] *= np.hanning(2 * fading)[fading:]
        hits.append(np.pad(hit / np.abs(hit).max(), (0, KEPT_MS * MS - len(hit))))
    return hits


def read_hits(path: Path) -> list[Samples]:
    """Reads an audio file and returns the hits in it, or raises TreadleError if there are none."""
    loudest = loudest_channel(FileInput(path).read_all(SOURCE_RATE_HZ, str(path)))
    audible = np.abs(loudest).max(initial=0) > 1e-5
    if not (hits := cut_into_hits(loudest) if audible else []):
        raise TreadleError(f"{path} holds no hit: it is silent, or has no attack.")
    return hits
