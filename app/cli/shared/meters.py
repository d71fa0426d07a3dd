"""Shows the live meters of `play`: bars on a terminal, or a line every few seconds in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from treadle.cli.shared.terminal import remark
from treadle.engine.runtime.status import Status

BAR_CELLS = 40
BAR_FLOOR_DB = -60.0
FALL_DB_PER_S = 40.0
LOG_EVERY_S = 2.0


def counts_line(status: Status) -> str:
    """Formats the time, load, xruns, steps and notes of a status as one line."""
    rejected = f" ({status.rejected} other sounds rejected)" if status.rejected else ""
    return (
        f"{status.time_s:.1f} s  load {status.mean_load:.1%} (peak {status.peak_load:.0%})  "
        f"xruns {status.xruns}  steps {status.steps}{rejected}  notes {status.notes}"
    )


def named_levels(status: Status) -> dict[str, float]:
    """Returns the level in dB of each microphone and output, by its label."""
    levels = status.levels
    mics = {f"mic {number}": db for number, db in enumerate(levels.mics_db, 1)}
    left_db, right_db = levels.headphones_db
    return {**mics, "left": left_db, "right": right_db, "shaker": levels.shaker_db}


def bar(name: str, level_db: float) -> Text:
    """Returns one meter as a line of coloured text: its name, its bar and its level."""
    cells = min(max(round(BAR_CELLS * (1 - level_db / BAR_FLOOR_DB)), 0), BAR_CELLS)
    colour = "red" if level_db > -1.5 else "yellow" if level_db > -6 else "green"
    reading = f"{level_db:6.1f} dB" if level_db > -100 else "   silent"
    return Text.assemble(
        f"{name:<7}", ("█" * cells, colour), ("·" * (BAR_CELLS - cells), "dim"), f" {reading}\n"
    )


@contextmanager
def meters() -> Iterator[Callable[[Status], None]]:
    """Yields a function that shows a status on standard error, as bars if that is a terminal."""
    held_db: dict[str, float] = {}
    last_s = time.monotonic()

    def log(status: Status) -> None:
        nonlocal last_s
        for name, level_db in named_levels(status).items():
            held_db[name] = max(level_db, held_db.get(name, level_db))
        if time.monotonic() - last_s >= LOG_EVERY_S:
            levels = "  ".join(f"{name} {db:.0f} dB" for name, db in held_db.items())
            remark(f"{counts_line(status)}  {levels}  {status.caption}".rstrip())
            held_db.clear()
            last_s = time.monotonic()

    def draw(status: Status) -> None:
        nonlocal last_s
        fall_db, last_s = FALL_DB_PER_S * (time.monotonic() - last_s), time.monotonic()
        bars = []
        for name, level_db in named_levels(status).items():
            held_db[name] = max(level_db, held_db.get(name, level_db) - fall_db)
            bars.append(bar(name, held_db[name]))
        caption = Text(f"\n{status.caption}" if status.caption else "")
        caption.highlight_regex(r"\[.*?]", "bold reverse")
        live.update(Text.assemble(*bars, counts_line(status), caption), refresh=True)

    if not sys.stderr.isatty():
        yield log
        return
    with Live(console=Console(stderr=True), auto_refresh=False, transient=True) as live:
        yield draw
