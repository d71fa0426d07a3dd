"""Keeps a command that reads recordings from writing its result over one."""

from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import AUDIO_SUFFIXES


def refuse_recording_name(out: Path, usual_suffix: str) -> None:
    """`-o takes/*.wav`, with the output's name forgotten, would cost the first take."""
    if out.suffix.lower() in AUDIO_SUFFIXES:
        raise TreadleError(f"{out} names a recording: try {out.with_suffix(usual_suffix)}.")
