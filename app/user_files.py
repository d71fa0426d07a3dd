"""Locates the files that Treadle keeps for a user between runs."""

import os
from pathlib import Path

import typer

from treadle.engine.errors import TreadleError


def user_folder() -> Path:
    """Returns the folder for this user's Treadle configuration. It may not exist yet."""
    return Path(typer.get_app_dir("treadle"))


def stored_calibration() -> Path:
    """Returns the path of the floor calibration that `calibrate` writes and `play` reads."""
    return Path(os.environ.get("TREADLE_CALIBRATION") or user_folder() / "calibration.toml")


def make_folder(folder: Path, remedy: str = "") -> None:
    """Creates a folder and its parents if need be. `remedy` is added to the error on failure."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TreadleError(f"cannot make {folder}: {error.strerror}. {remedy}".strip()) from None
