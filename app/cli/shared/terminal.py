"""Printing, progress and Ctrl-C."""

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
    """Prints to standard error. A closed terminal or pipe must not cost the work."""
    with suppress(OSError):
        print(text, end=end, file=sys.stderr)


def printable(name: object) -> str:
    """A file's name may hold bytes that are not text."""
    return str(name).encode(errors="replace").decode()


class MessageHandler(logging.Handler):
    """Looks sys.stderr up each time, since the live display replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        remark(record.getMessage())


def patch_output_to_stderr() -> AbstractContextManager[object]:
    """What a user's patch prints must not get into a report."""
    return redirect_stdout(sys.stderr)


def print_json(report: Mapping[str, object]) -> None:
    print(json.dumps(report, indent=2, allow_nan=False, default=str))


def final_counts(status: Status) -> dict[str, object]:
    counts = dataclasses.asdict(status)
    counts["levels"] = counts.pop("peak_levels")
    counts["load"] = counts.pop("mean_load")
    return {"seconds": counts.pop("time_s"), **counts}


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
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
    """Ctrl-C, `kill` and a closed terminal call `action` and let the work end in good order."""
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
    """An action for `on_interrupt`. It unwinds, so that a half-written file is removed."""
    raise SystemExit(INTERRUPTED_EXIT_CODE)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. Short work shows nothing."""
    in_place = sys.stderr.isatty()
    next_s, shown = time.monotonic() + PROGRESS_AFTER_S, False

    def update(share: float) -> None:
        nonlocal next_s, shown
        if time.monotonic() >= next_s:
            next_s, shown = time.monotonic() + (0.1 if in_place else LOGGED_PROGRESS_EVERY_S), True
            remark(f"{label} {min(share, 1):4.0%}", end="\r" if in_place else "\n")

    try:
        yield update
    finally:
        if shown and in_place:
            remark(" " * (len(label) + 5), end="\r")
