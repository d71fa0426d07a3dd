"""Reads the folder of recordings that training scenes are mixed from."""

import logging
from collections.abc import Callable
from pathlib import Path

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import FileInput
from treadle.engine.files.downmix import loudest_channel
from treadle.engine.native import Samples
from treadle.studio.shared.folders import AUDIO, files_below

log = logging.getLogger("treadle")

# The classifier hears nothing above 11 kHz.
RATE_HZ = 24_000
REQUIRED_KINDS = ("steps", "speech", "music")
KINDS = (*REQUIRED_KINDS, "drum_hits", "household", "slides", "ambience")
MIN_FRAMES, SILENT_PEAK = RATE_HZ // 100, 1e-5

# The clips of one folder: one speaker, album or kind of step.
Group = list[Samples]
Recordings = dict[str, list[Group]]


def read_recordings(folder: Path, progress: Callable[[float], None]) -> Recordings:
    """Reads the training recordings, and returns them as mono clips by category (steps, speech,
    music and so on).

    Each category is a subfolder of `folder`. Within a category, the clips are grouped by the folder
    that directly contains them.
    """
    if not folder.is_dir():
        raise TreadleError(f"there is no folder {folder}.")
    if missing := [kind for kind in REQUIRED_KINDS if not (folder / kind).is_dir()]:
        raise TreadleError(
            f"{folder} has no folder {' or '.join(missing)}. It needs steps, with one step in "
            "each file, speech and music."
        )
    messages: list[str] = []
    files = [
        (kind, path)
        for kind in KINDS
        if (folder / kind).is_dir()
        for path in files_below(folder / kind, AUDIO, messages, set())
    ]
    groups: dict[str, dict[Path, Group]] = {kind: {} for kind in KINDS}
    for number, (kind, path) in enumerate(files):
        progress(number / len(files))
        try:
            clip = loudest_channel(FileInput(path).read_all(RATE_HZ, str(path)))
        except TreadleError as error:
            messages.append(f"Left out: {error}")
            continue
        if len(clip) < MIN_FRAMES or np.ptp(clip) < SILENT_PEAK:
            messages.append(f"Left out: {path} holds no sound.")
        else:
            groups[kind].setdefault(path.parent, []).append(np.array(clip, np.float32))
    for message in messages:
        log.warning("%s", message)
    if empty := [kind for kind in REQUIRED_KINDS if not groups[kind]]:
        raise TreadleError(f"{folder / empty[0]} holds no recording that can be read.")
    return {kind: list(by_folder.values()) for kind, by_folder in groups.items()}
