"""Makes a looping scene from the user's own audio: one file, or those of a folder in order of
name."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import AUDIO_SUFFIXES, MAX_SAMPLES_IN_MEMORY, FileInput
from treadle.engine.files.text import unreadable
from treadle.engine.native import Memory, Samples
from treadle.plugins.soundscape.loudness import gain_to_background
from treadle.plugins.soundscape.seams import joined_into_loop, without_fades

log = logging.getLogger("treadle")

MIN_LOOP_S = 0.25
SILENT_PEAK = 1e-5
# A file with one of these suffixes that cannot be read is an error. Any other is skipped.
MEANT_AS_AUDIO = {*AUDIO_SUFFIXES, ".m4a", ".aac", ".wma"}


def _audio_or_none(path: Path) -> FileInput | None:
    """Opens a file as audio, or returns None if it is hidden or is not meant as audio."""
    if path.name.startswith(".") or not path.is_file():
        return None
    try:
        return FileInput(path)
    except TreadleError:
        if path.suffix.lower() in MEANT_AS_AUDIO:
            raise
        return None


def _audio_in(folder: Path) -> list[FileInput]:
    """Opens the audio files of a folder in order of name, and warns of whatever else it holds."""
    try:
        found = {path.name: _audio_or_none(path) for path in sorted(folder.iterdir())}
    except OSError as error:
        raise unreadable(folder, error) from None
    strays = ", ".join(name for name, file in found.items() if file is None)
    if not any(found.values()):
        raise TreadleError(
            f"{folder} holds no audio files{f', only {strays}' if strays else ''}. "
            "Put WAV, FLAC, AIFF, Ogg or MP3 files directly in it."
        )
    if strays:
        log.warning("Skipped what is not an audio file in %s: %s.", folder, strays)
    return [file for file in found.values() if file]


def _as_stereo(samples: Samples) -> Samples:
    """Mixes any number of channels to stereo.

    Channels after the first two go to both sides, since their layout is unknown.
    """
    channels = samples.shape[1]
    weights = np.full((channels, 2), np.sqrt(0.5), np.float32)
    if channels > 1:
        weights[:2] = np.eye(2)
    return samples @ weights


def _prepared(file: FileInput, rate_hz: float) -> Samples:
    """Reads a file as stereo that is ready to loop: without offset or fades, and matched in
    loudness."""
    samples = _as_stereo(file.read_all(rate_hz, str(file.path)))
    if len(samples) >= MIN_LOOP_S * rate_hz:
        samples -= np.array([side.mean(dtype=float) for side in samples.T], np.float32)
        if max(samples.max(), -samples.min()) < SILENT_PEAK:
            raise TreadleError(f"{file.path} is silent. Record or export it again.")
        samples = without_fades(samples, rate_hz)
    if len(samples) < MIN_LOOP_S * rate_hz:
        raise TreadleError(
            f"{file.path} has only {len(samples) / rate_hz:.2f} s of sound, too little to loop. "
            f"Use at least {MIN_LOOP_S} s."
        )
    samples *= gain_to_background(samples, rate_hz)
    return samples


class Recordings:
    """Recordings are a scene that loops an audio file, or the audio files of a folder."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            is_folder = path.is_dir()
        except OSError as error:
            raise unreadable(path, error) from None
        self._files = _audio_in(path) if is_folder else [FileInput(path)]

    def config(self, rate_hz: float, memory: Memory) -> Any:
        """Reads the files, joins them into a loop at this rate, and returns its `treadle_scene`."""
        max_total_s = MAX_SAMPLES_IN_MEMORY / 2 / rate_hz
        if sum(file.duration_s() or 0 for file in self._files) > max_total_s:
            raise TreadleError(
                f"{self._path} holds more than {max_total_s / 60:.0f} minutes of sound: shorten it."
            )
        loop = joined_into_loop([_prepared(file, rate_hz) for file in self._files], rate_hz)
        fields = {"loop": memory.array(loop, "float *"), "loop_frames": len(loop)}
        return memory.new("treadle_scene *", fields)
