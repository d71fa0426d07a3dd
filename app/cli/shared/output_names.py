"""Keeps a command that reads recordings from writing its result over one."""

from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import AUDIO_SUFFIXES


def refuse_recording_name(out: Path, default_suffix: str) -> None:
    """Raises if an output is named like an audio file, and suggests `default_suffix` instead.

    Otherwise `-o takes/*.wav`, with the output's name forgotten, would overwrite the first take.
    """
    if out.suffix.lower() in AUDIO_SUFFIXES:
        raise TreadleError(f"{out} names a recording: try {out.with_suffix(default_suffix)}.")
