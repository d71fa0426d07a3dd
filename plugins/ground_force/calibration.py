"""Reads, writes and chooses the file that holds what `treadle calibrate` measured."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.engine.files.atomic_write import writing
from treadle.engine.files.toml import Table, read_toml
from treadle.engine.native import lib
from treadle.engine.runtime.status import SILENCE_DB
from treadle.plugins.ground_force.floor import MAX_MICS, POSITION_RANGE_M, SIDE_RANGE_M, Floor

log = logging.getLogger("treadle")

# Format 2 adds [room]. A file without it is written as format 1, which older releases read too.
FORMAT = 2
MAX_GAIN_DB = 40.0
MAX_NOISE_DB = 0.0
HEADING = """\
# The floor and its microphones, from `treadle calibrate`.
# position_m: from the left edge, and from the back edge.
# gain_db: how much louder it is than the others. Treadle takes this off.
# noise_db: its background above 70 Hz, in dBFS RMS; -120 if unknown.
"""

ROOM_HEADING = """
# The peaks of the usual step and of the loudest talk, in dBFS: from 70 to 400 Hz, from 300 Hz to
# 2 kHz, and above 1.5 kHz. Delete this table to go without.
[room]
"""
# The edges of the gates' low, middle and high bands.
ROOM_BANDS_HZ: tuple[tuple[int, int], ...] = (
    (lib.TREADLE_LOW_BAND_MIN_HZ, lib.TREADLE_LOW_BAND_MAX_HZ),
    (lib.TREADLE_MIDDLE_BAND_MIN_HZ, lib.TREADLE_MIDDLE_BAND_MAX_HZ),
    (lib.TREADLE_HIGH_BAND_MIN_HZ, lib.TREADLE_HIGH_BAND_MAX_HZ),
)
PEAK_RANGE_DB = (SILENCE_DB, 12.0)

_offered: ContextVar[Path | None] = ContextVar("offered calibration", default=None)


@dataclass(frozen=True)
class RoomLevels:
    """Holds the peak levels of footsteps and of speech in a room, in dBFS, in the noise gate's low,
    middle and high frequency bands.
    """

    step_db: tuple[float, ...]
    talk_db: tuple[float, ...]


@dataclass(frozen=True)
class Calibration:
    """Holds a floor's layout, each microphone's gain and noise, and the room's levels if known."""

    floor: Floor
    gains_db: tuple[float, ...]
    noises_db: tuple[float, ...]
    room: RoomLevels | None = None


def in_tenths(values: Iterable[float]) -> tuple[float, ...]:
    """Returns the values rounded to one decimal place, as a calibration keeps its decibels."""
    return tuple(round(float(value), 1) + 0.0 for value in values)  # adding 0.0 turns -0.0 to 0.0


def write_calibration(calibration: Calibration, path: Path) -> None:
    """Writes a calibration to a TOML file, atomically and with comments that explain its keys."""
    floor = calibration.floor
    version = FORMAT if calibration.room else 1
    text = f"{HEADING}format = {version}\nfloor_size_m = {list(floor.size_m)}\n"
    mics = zip(floor.mic_positions_m, calibration.gains_db, calibration.noises_db, strict=True)
    for number, (position_m, gain_db, noise_db) in enumerate(mics, 1):
        text += f"\n[[mic]] # {number}\nposition_m = {list(position_m)}\n"
        text += f"gain_db = {gain_db}\nnoise_db = {noise_db}\n"
    if room := calibration.room:
        text += f"{ROOM_HEADING}step_db = {list(room.step_db)}\ntalk_db = {list(room.talk_db)}\n"
    with writing(path) as scratch:
        scratch.write_text(text, "utf-8")


def read_calibration(path: Path) -> Calibration:
    """Reads and checks a calibration file."""
    table = read_toml(path, FORMAT)
    table.allow_only(["format", "floor_size_m", "mic", "room"])
    width_m, depth_m = table.numbers("floor_size_m", *SIDE_RANGE_M, count=2)
    mics = table.tables("mic")
    if not 1 <= len(mics) <= MAX_MICS:
        with table.blaming("mic"):
            raise TreadleError(f"it needs 1 to {MAX_MICS} [[mic]] tables, not {len(mics)}.")
    for mic in mics:
        mic.allow_only(["position_m", "gain_db", "noise_db"])
    positions = (mic.numbers("position_m", *POSITION_RANGE_M, count=2) for mic in mics)
    return Calibration(
        Floor((width_m, depth_m), tuple((x, y) for x, y in positions)),
        tuple(mic.number("gain_db", -MAX_GAIN_DB, MAX_GAIN_DB, 0.0) for mic in mics),
        tuple(mic.number("noise_db", SILENCE_DB, MAX_NOISE_DB, SILENCE_DB) for mic in mics),
        read_room(table.table("room")) if "room" in table else None,
    )


def read_room(table: Table) -> RoomLevels:
    """Reads the levels of steps and talk from a calibration file's [room] table."""
    keys = ["step_db", "talk_db"]
    table.allow_only(keys)
    return RoomLevels(
        *(tuple(table.numbers(key, *PEAK_RANGE_DB, count=len(ROOM_BANDS_HZ))) for key in keys)
    )


@contextmanager
def offering_calibration(path: Path) -> Iterator[None]:
    """Makes a file the default calibration of the GroundForce nodes that are built in this block.

    They use it if it exists and they name no other.
    """
    token = _offered.set(path)
    try:
        yield
    finally:
        _offered.reset(token)


def choose_calibration(asked: str | os.PathLike[str] | None, mic_count: int) -> Calibration | None:
    """Loads the calibration file `asked`, or else the default that `offering_calibration` set.

    It returns None if there is neither, or if `asked` is "none". A file for another number of
    microphones is an error if it was asked for, and is ignored with a warning if it is the default.
    """
    if not isinstance(asked, str | os.PathLike | None):
        raise TreadleError(f"calibration must name a file from `treadle calibrate`, not {asked!r}.")
    if isinstance(asked, str) and asked.lower() == "none":
        return None
    path = _offered.get() if asked is None else Path(asked)
    if path is None or (asked is None and not path.exists()):
        return None
    calibration = read_calibration(path)
    if (count := len(calibration.gains_db)) != mic_count:
        misfit = f"{path} is for {count} microphones, not the {mic_count} in use"
        fix = "give the --mic-channels that it was made with, or run `treadle calibrate` with these"
        if asked is not None:
            raise TreadleError(f"{misfit}: {fix}.")
        log.warning("%s, so it is left out: %s.", misfit, fix)
        return None
    if asked is None:
        log.warning("Using the calibration in %s.", path)
    return calibration
