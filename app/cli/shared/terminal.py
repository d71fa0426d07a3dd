"""Prints reports and progress for the commands, and handles Ctrl-C."""

import dataclasses
import json
import logging
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout, suppress

from treadle.engine.runtime.status import Status

INTERRUPTED_EXIT_CODE = 130
PROGRESS_AFTER_S = 1.0
LOGGED_PROGRESS_EVERY_S = 5.0


def remark(text: str, end: str = "\n") -> None:
    """Prints to standard error. A closed terminal or pipe is ignored, so that the work goes on."""
    with suppress(OSError):
        print(text, end=end, file=sys.stderr)


def printable(name: object) -> str:
    """Returns a name as text that can be printed.

    A file's name may hold bytes that are not text.
    """
    return str(name).encode(errors="replace").decode()


class MessageHandler(logging.Handler):
    """Prints log records to standard error.

    It looks up sys.stderr each time, since the live display replaces it.
    """

    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


def patch_output_to_stderr() -> AbstractContextManager[object]:
    """Redirects standard output to standard error, to keep a patch's prints out of a report."""
    return redirect_stdout(sys.stderr)


def print_json(report: Mapping[str, object]) -> None:
    """Prints a report as one JSON object on standard output."""
    print(json.dumps(report, indent=2, allow_nan=False, default=str))


def final_counts(status: Status) -> dict[str, object]:
    """Returns the engine's status at the end of a run, under the keys of the --json reports."""
    counts = dataclasses.asdict(status)
    counts["levels"] = counts.pop("peak_levels")
    counts["load"] = counts.pop("mean_load")
    return {"seconds": counts.pop("time_s"), **counts}


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Prints the rows as a table without borders on standard output."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 120).print(table)


@contextmanager
def on_interrupt(action: Callable[[], None]) -> Iterator[None]:
    """Makes Ctrl-C, `kill` and a closed terminal call `action`, so that work can end cleanly."""
    numbers = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
    # Under nohup the hang-up is ignored, and must stay so.
    numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    before = [signal.signal(number, lambda *_: action()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def exit_interrupted() -> None:
    """Exits with the code for Ctrl-C, as an action for `on_interrupt`.

    It unwinds the stack, so that a half-written file is removed.
    """
    raise SystemExit(INTERRUPTED_EXIT_CODE)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the fraction done and shows it. Short work shows nothing."""
    in_place = sys.stderr.isatty()
    next_s, shown = time.monotonic() + PROGRESS_AFTER_S, False

    def update(fraction: float) -> None:
        nonlocal next_s, shown
        if time.monotonic() >= next_s:
            next_s, shown = time.monotonic() + (0.1 if in_place else LOGGED_PROGRESS_EVERY_S), True
            remark(f"{label} {min(fraction, 1):4.0%}", end="\r" if in_place else "\n")

    try:
        yield update
    finally:
        if shown and in_place:
            remark(" " * (len(label) + 5), end="\r")
