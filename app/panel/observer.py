"""Looks at the engine some thirty times a second, for all pages at once."""

import dataclasses
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from treadle.engine.midi import (
    CONTROL,
    MIDI,
    NOTE_OFF,
    NOTE_ON,
    NOTES_OFF,
    SOUND_OFF,
    channel_of,
    kind_of,
    strikes_a_key,
)
from treadle.engine.native import Samples, lib
from treadle.engine.runtime.compiled_graph import TRACE_PEAKS, CompiledGraph
from treadle.engine.runtime.status import Change, Status, decibels
from treadle.engine.runtime.subscription import drained
from treadle.panel.commands import Json, as_text
from treadle.panel.common_controls import Desk
from treadle.panel.description import describe_graph
from treadle.panel.patch_selector import Stage, Values
from treadle.panel.spectrum import Spectrum
from treadle.panel.views.view import Moment, View

KEPT_PIECES = 200
MAX_SOUND_S = 0.5
SHOWN_MESSAGES = 30
LOOK_AT_FILES_EVERY_S = 1.0
FULL_SCALE_16_BIT = 32767


@dataclass(frozen=True)
class Look:
    """`topics` and `values` are states, of which a page needs only the latest. `frame` and
    `sound` pass, and a slow page misses them."""

    topics: Json
    values: Json
    frame: Json
    sound: str


class Observer:
    def __init__(self, stage: Stage, desk: Desk, views: Sequence[View]) -> None:
        self._stage, self._desk, self._views = stage, desk, views
        self._host = host = stage.run.host
        self._follower, self._spectrum = host.follow(), Spectrum(host.rate_hz)
        self._pieces: deque[Samples] = deque(maxlen=KEPT_PIECES)
        self._held: set[tuple[int, int]] = set()
        self._traced_until = host.frame // lib.TREADLE_TRACE_FRAMES
        self._shown: tuple[object, ...] = ()
        self._topics: Json = {}
        self._files_due_s = 0.0
        self._rejected = host.status(self._follower).rejected
        self._ties = ExitStack()
        self._readings = self._ties.enter_context(host.monitor.watching())
        stage.run.tap.add(self._pieces.append)
        self._ties.callback(stage.run.tap.remove, self._pieces.append)

    def close(self) -> None:
        self._ties.close()

    def look(self, is_wanted: bool) -> Look | None:
        """With no page to want it, it only keeps up with what has happened."""
        self._stage.notice_other_swaps()
        status = self._host.status(self._follower)
        compiled, loan = self._host.compiled, self._stage.loan
        if self._spectrum.rate_hz != status.rate_hz:
            self._spectrum = Spectrum(status.rate_hz)
        self._refresh_patch(compiled, loan.view if loan else None)
        changes = self._follower.take_changes()
        self._follow_notes(changes)
        already_shown = max(len(status.rejections) - (status.rejected - self._rejected), 0)
        moment = Moment(
            events=self._follower.take_events(),
            rejections=list(status.rejections[already_shown:]),
            readings=drained(self._readings),
            traces=self._take_traces(compiled),
        )
        self._rejected = status.rejected
        drawn = {} if loan else self._of_views(lambda view: view.frame(moment))
        ears = self._take_ears()
        if not is_wanted:
            return None
        values = {**compiled.values.shown(), **compiled.followed_values()}
        shown = {node["name"] for node in self._topics["patch"]["nodes"]}
        triggers = {name for name, value in values.items() if value is None}
        frame = {
            **self._meters(status),
            "spectrum": None if loan else as_text(self._spectrum.column(ears)),
            "peaks_db": {
                name: round(decibels(min(trace.max(initial=0), 1)))
                for name, trace in moment.traces.items()
                if name in shown and len(trace)
            },
            "fired": list(triggers & {change.name for change in changes}),
            "views": {name: data for name, data in drawn.items() if data},
        }
        return Look(
            self._current_topics(status, values),
            {name: value for name, value in values.items() if name.partition(".")[0] in shown},
            frame,
            as_text(np.rint(FULL_SCALE_16_BIT * ears).astype("<i2").tobytes()),
        )

    def _refresh_patch(self, compiled: CompiledGraph, lent_to: str | None) -> None:
        shown = (compiled, self._stage.recipe, lent_to)
        if shown == self._shown:
            return
        graph = compiled.graph
        layouts = {} if lent_to else self._of_views(lambda view: view.layout(graph))
        self._topics["patch"] = {
            **describe_graph(graph, hidden=lent_to is not None),
            "views": {name: layout for name, layout in layouts.items() if layout is not None},
            "lent_to": lent_to,
        }
        self._shown, self._files_due_s = shown, 0.0

    def _of_views(self, part: Callable[[View], Json | None]) -> Json:
        parts = {}
        for view in self._views:
            with self._stage.showing(f"the view {view.name}"):
                parts[view.name] = part(view)
        return parts

    def _current_topics(self, status: Status, values: Values) -> Json:
        if time.monotonic() >= self._files_due_s:
            self._files_due_s = time.monotonic() + LOOK_AT_FILES_EVERY_S
            self._topics |= {"stage": self._stage.describe(), "files": self._desk.files()}
        views = self._of_views(lambda view: view.topics()).values()
        return {
            **self._topics,
            **{name: topic for topics in views for name, topic in topics.items()},
            "desk": self._desk.describe(values),
            "notes": sorted({key for _, key in self._held}),
            "messages": {
                "count": self._host.monitor.message_count,
                "latest": status.messages[-SHOWN_MESSAGES:],
            },
        }

    def _meters(self, status: Status) -> Json:
        recorder = self._stage.run.recorder
        return {
            **dataclasses.asdict(status.levels),
            "time_s": status.time_s,
            "load": status.load,
            "xruns": status.xruns,
            "limited_s": status.limited_s,
            "recorded_s": recorder.duration_s if recorder else 0,
        }

    def _follow_notes(self, changes: list[Change]) -> None:
        for change in changes:
            if change.name == MIDI and isinstance(message := change.value, bytes):
                kind, channel, number = kind_of(message), channel_of(message), message[1]
                if strikes_a_key(message):
                    self._held.add((channel, number))
                elif kind in (NOTE_ON, NOTE_OFF):
                    self._held.discard((channel, number))
                elif kind == CONTROL and number in (SOUND_OFF, NOTES_OFF):
                    self._held = {note for note in self._held if note[0] != channel}

    def _take_traces(self, compiled: CompiledGraph) -> dict[str, Samples]:
        until = self._host.frame // lib.TREADLE_TRACE_FRAMES
        # The older half may be being written over.
        slots = np.arange(max(self._traced_until, until - TRACE_PEAKS // 2), until) % TRACE_PEAKS
        self._traced_until = until
        return {name: trace[slots] for name, trace in compiled.traces.items()}

    def _take_ears(self) -> Samples:
        self._stage.run.tap.drain()
        pieces = [np.zeros((0, 2), np.float32), *(piece[:, :2] for piece in drained(self._pieces))]
        return np.concatenate(pieces)[-self._host.frames(MAX_SOUND_S) :]
