"""Writes a live performance to a control file."""

import csv
import io
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from treadle.engine.errors import TreadleError
from treadle.engine.files.atomic_write import failures_to_write, refuse_unwritable, replacing
from treadle.engine.files.control_file import COLUMNS, RAMP, as_cell
from treadle.engine.midi import as_text, checked_message
from treadle.engine.runtime.status import Change
from treadle.live.engine import Engine
from treadle.live.session import UPKEEP_EVERY_S
from treadle.patch_sources import FilePath
from treadle.services.base import BackgroundService

WRITE_EVERY_S = 0.1


def cells_of(change: Change) -> list[object]:
    """Returns a change as a row of the control file: time, name, value and ramp."""
    value = change.value
    if isinstance(value, bytes):
        value = as_text(checked_message(value))
    cell = as_cell(value) if isinstance(value, str) else float(value)
    # Seven decimals identify the sample at any sample rate.
    return [f"{change.time_s:.7f}", as_cell(change.name), cell, change.ramp_s]


def as_lines(rows: Iterable[Sequence[object]]) -> bytes:
    """Encodes rows as lines of CSV in UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="replace")


class ControlRecorder(BackgroundService):
    """Writes the parameters' values, and then every change, trigger and MIDI message as it happens.

    Times are on the engine's clock. `render(patch, control=path)` plays the file again. If the
    disk fills, the sound goes on, the file keeps what it has, and `stop` raises.
    """

    def __init__(self, engine: Engine, path: FilePath) -> None:
        super().__init__(engine, WRITE_EVERY_S)
        self._path = Path(path).absolute()
        self._file: io.FileIO | None = None
        self._failure: TreadleError | None = None
        self._triggers: set[str] = set()
        self._has_gap = False
        refuse_unwritable(self._path)

    def _on_start(self) -> None:
        """Subscribes to changes, and writes the header and the parameters' starting values."""
        self._subscription = self._engine.follow()
        starting = [
            cells_of(Change(time_s=0, name=name, value=value, ramp_s=0))
            for name, value in self._engine.controls().items()
            if value is not None
        ]
        with failures_to_write(self._path):
            with replacing(self._path) as scratch:
                # Without the byte order mark, Excel does not take it for UTF-8.
                scratch.write_bytes("\ufeff".encode() + as_lines([(*COLUMNS, RAMP), *starting]))
            self._file = io.FileIO(self._path, "a")

    def _poll(self) -> None:
        """Appends the changes since the last call, and logs a failure or a gap."""
        changes = self._subscription.take_changes()
        if not changes or self._failure:
            return
        self._triggers |= {name for name, held in self._engine.controls().items() if held is None}
        # A trigger that a controller fired is left out, since the MIDI row will fire it again.
        kept = (c for c in changes if not (c.by_controller and c.name in self._triggers))
        try:
            self._append(as_lines(map(cells_of, kept)))
        except TreadleError as failure:
            self._failure = failure
            self._engine.say(f"Recording of the controls has stopped: {failure}")
        if self._subscription.lost_changes and not self._has_gap:
            self._has_gap = True
            self._engine.say(f"Changes came too fast to be written: {self._path} has a gap.")

    def _append(self, lines: bytes) -> None:
        """Appends whole lines to the file, or none of them if the disk is full."""
        assert self._file
        with failures_to_write(self._path):
            size = self._file.tell()
            if self._file.write(lines) < len(lines):
                self._file.truncate(size)  # half a row could hold another number
                raise OSError("the disk is full")

    def _on_stop(self) -> None:
        """Writes the last changes and closes the file. Raises if any write failed."""
        if not self._file:
            return
        with self._file:
            time.sleep(3 * UPKEEP_EVERY_S)  # for the engine to pass on the last changes
            self._poll()
        if self._failure:
            raise self._failure
