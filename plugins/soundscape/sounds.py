"""Reads the file of one sound, such as a wave or a cuckoo, as a `treadle_sound`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.files.toml import Table, read_toml
from treadle.engine.native import lib

FORMAT = 1
MAX_NOTES = 64

Fields = dict[str, Any]


class Number(NamedTuple):
    """Holds the range and the default of a numeric key. A key without a default is required."""

    minimum: float
    maximum: float
    default: float | None = None


VARIETY = {
    "vary_semitones": Number(0, 12, 0),
    "vary_time": Number(0, 2, 0),
    "vary_db": Number(0, 40, 0),
    "wobble_hz": Number(0, 100, 0),
    "wobble_semitones": Number(0, 12, 0),
    "wobble_db": Number(0, 20, 0),
    "gust_semitones": Number(0, 24, 0),
    "gust_db": Number(0, 20, 0),
}
VOICE = {
    "bright_hz": Number(50, 4000, 1000),
    "breath": Number(0, 4, 0),
    "rasp": Number(0, 1, 0),
    "vibrato_hz": Number(0, 150, 0),
    "vibrato_semitones": Number(0, 12, 0),
    "tremolo": Number(0, 1, 0),
    "formant_q": Number(0.5, 30, 5),
}
NOISE = {
    "low_hz": Number(10, 8000, 20),
    "tilt_hz": Number(20, 20_000, 20_000),
    "q": Number(0.3, 40, 0.6),
    "grains_per_s": Number(0, 10_000, 0),
    "grains_db": Number(-60, 20, 0),
    "grain_cycles": Number(1, 200, 10),
}
BELL = {"decay_s": Number(0.01, 20, 1)}
NOTE = {
    "length_s": Number(0.005, 600),
    "gap_s": Number(0, 600, 0),
    "step_semitones": Number(-12, 12, 0),
}
CONTOURS = {
    "pitch_hz": Number(20, 20_000),
    "level": Number(0, 1),
    "mouth": Number(0.2, 4, 1),
    "texture": Number(0, 1, 1),
}


def read_numbers(table: Table, numbers: Mapping[str, Number]) -> Fields:
    """Reads each of these numeric keys from a table, within its range or as its default."""
    return {key: table.number(key, *number) for key, number in numbers.items()}


def read_range(table: Table, key: str, number: Number) -> list[float]:
    """Reads a key that holds a range as two numbers, and returns them sorted.

    If the key is missing, both are `number.default`.
    """
    if key not in table and number.default is not None:
        return [number.default] * 2
    return sorted(table.numbers(key, number.minimum, number.maximum, 2))


def _read_counts(table: Table, key: str, default: int) -> list[int]:
    """Reads a key that holds a range of counts, and returns it as the integers [minimum,
    maximum].
    """
    counts = read_range(table, key, Number(0, 200, default))
    with table.blaming(key):
        if key in table and counts[1] == 0:
            raise TreadleError(f"{key} = [0, 0] would never sound: raise the second number.")
        return [checked_integer(key, count, 0, 200) for count in counts]


def _read_list(table: Table, key: str, number: Number, max_count: int) -> list[float]:
    """Reads a key that holds from 1 to `max_count` numbers, or returns its default alone."""
    if key not in table and number.default is not None:
        return [number.default]
    values = table.numbers(key, number.minimum, number.maximum)
    if not 1 <= len(values) <= max_count:
        with table.blaming(key):
            raise TreadleError(f"{key} needs 1 to {max_count} numbers, not {len(values)}.")
    return values


def _read_note(table: Table) -> Fields:
    """Returns the fields of a `treadle_sound_note` from a [[note]] table."""
    table.allow_only([*NOTE, *CONTOURS, "repeats"])
    note = read_numbers(table, NOTE) | {"repeats": _read_counts(table, "repeats", 1)}
    for key, number in CONTOURS.items():
        points = _read_list(table, key, number, lib.TREADLE_CONTOUR_POINTS)
        note[key] = {"count": len(points), "points": points}
    return note


def _read_formants(table: Table) -> Fields:
    """Reads the frequencies and levels of a voice's formants, if it has any."""
    if "formants_hz" not in table and "formants_db" not in table:
        return {}
    formants_hz = _read_list(table, "formants_hz", Number(50, 12_000), lib.TREADLE_FORMANTS)
    return {
        "formant_count": len(formants_hz),
        "formants_hz": formants_hz,
        "formants_db": table.numbers("formants_db", -60, 20, len(formants_hz)),
    }


def _read_grain_band(table: Table) -> Fields:
    """Reads the range of frequencies of a noise's grains."""
    return {"grain_hz": read_range(table, "grain_hz", Number(100, 20_000, 2000))}


def _read_partials(table: Table) -> Fields:
    """Reads a bell's partials, as multiples of its pitch."""
    partials = _read_list(table, "partials", Number(1, 40), lib.TREADLE_BELL_PARTIALS)
    return {"partial_count": len(partials), "partials": partials}


class Kind(NamedTuple):
    """Describes one kind of sound (voice, noise or bell): its code in C, and how its own keys are
    read."""

    code: int
    numbers: Mapping[str, Number]
    list_keys: tuple[str, ...]
    read_lists: Callable[[Table], Fields]


KINDS = {
    "voice": Kind(lib.TREADLE_SOUND_VOICE, VOICE, ("formants_hz", "formants_db"), _read_formants),
    "noise": Kind(lib.TREADLE_SOUND_NOISE, NOISE, ("grain_hz",), _read_grain_band),
    "bell": Kind(lib.TREADLE_SOUND_BELL, BELL, ("partials",), _read_partials),
}


def read_sound(path: Path) -> Fields:
    """Reads and checks a sound's file, and returns the fields of a `treadle_sound`."""
    table = read_toml(path, FORMAT)
    kind_name = table.text("kind", KINDS)
    kind = KINDS[kind_name]
    table.allow_only(
        ["format", "kind", "note", "improvise", *VARIETY, *kind.numbers, *kind.list_keys]
    )
    notes = [_read_note(note) for note in table.tables("note")]
    if not 1 <= len(notes) <= MAX_NOTES:
        with table.blaming("note"):
            raise TreadleError(f"a sound needs 1 to {MAX_NOTES} of [[note]], not {len(notes)}.")
    return read_numbers(table, VARIETY) | {
        "kind": kind.code,
        kind_name: read_numbers(table, kind.numbers) | kind.read_lists(table),
        "improvise": _read_counts(table, "improvise", 0),
        "note_count": len(notes),
        "notes": notes,
    }
