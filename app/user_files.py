"""What Treadle keeps for a user between runs."""

import os
from pathlib import Path

import typer

from treadle.engine.errors import TreadleError


def user_folder() -> Path:
    return Path(typer.get_app_dir("treadle"))


def stored_calibration() -> Path:
    """Where `calibrate` writes and `play` looks."""
    return Path(os.environ.get("TREADLE_CALIBRATION") or user_folder() / "calibration.toml")


def make_folder(folder: Path, remedy: str = "") -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TreadleError(f"cannot make {folder}: {error.strerror}. {remedy}".strip()) from None
