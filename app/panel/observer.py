"""Takes a snapshot of the engine some thirty times a second, for all pages at once."""

import dataclasses
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from treadle.engine.graph.graph import Values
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
from treadle.panel.commands import Json, as_base64
from treadle.panel.common_controls import CommonControls
from treadle.panel.description import describe_graph
from treadle.panel.patch_selector import PatchSelector
from treadle.panel.spectrum import Spectrum
from treadle.panel.views.view import Activity, View

MAX_CHUNKS = 200
MAX_SOUND_S = 0.5
SHOWN_MESSAGES = 30
LIST_FILES_EVERY_S = 1.0
FULL_SCALE_16_BIT = 32767


@dataclass(frozen=True)
class Snapshot:
    """A Snapshot holds all that browser pages are sent about the engine at one instant.

    `topics` (named pieces of state, such as the patch's description) and `values` (the parameters)
    replace earlier ones, so a page needs only the latest. `frame` (meters and the like) and `sound`
    cover the time since the last snapshot, and a slow page misses them.
    """

    topics: Json
    values: Json
    frame: Json
    sound: str


class Observer:
    """Reads the engine's meters, values, events and output, and turns them into snapshots."""

    def __init__(
        self, selector: PatchSelector, common: CommonControls, views: Sequence[View]
    ) -> None:
        self._selector, self._common, self._views = selector, common, views
        self._host = host = selector.session.host
        self._subscription, self._spectrum = host.follow(), Spectrum(host.rate_hz)
        self._chunks: deque[Samples] = deque(maxlen=MAX_CHUNKS)
        self._held: set[tuple[int, int]] = set()
        self._traced_until = host.frame // lib.TREADLE_TRACE_FRAMES
        self._shown: tuple[object, ...] = ()
        self._topics: Json = {}
        self._files_due_s = 0.0
        self._rejected = host.status(self._subscription).rejected
        self._cleanup = ExitStack()
        self._readings = self._cleanup.enter_context(host.monitor.watching())
        selector.session.tap.add(self._chunks.append)
        self._cleanup.callback(selector.session.tap.remove, self._chunks.append)

    def close(self) -> None:
        """Stops receiving the engine's output and readings."""
        self._cleanup.close()

    def snapshot(self, is_wanted: bool) -> Snapshot | None:
        """Returns a snapshot of the engine, with what has happened since the last call.

        Unless `is_wanted`, as when no page is open, it only consumes what has happened and returns
        None.
        """
        self._selector.notice_other_swaps()
        status = self._host.status(self._subscription)
        # While a view plays a patch of its own, such as a blind test's, pages are not shown it.
        compiled, override = self._host.compiled, self._selector.override
        if self._spectrum.rate_hz != status.rate_hz:
            self._spectrum = Spectrum(status.rate_hz)
        self._refresh_patch(compiled, override.view if override else None)
        changes = self._subscription.take_changes()
        self._track_notes(changes)
        already_shown = max(len(status.rejections) - (status.rejected - self._rejected), 0)
        activity = Activity(
            events=self._subscription.take_events(),
            rejections=list(status.rejections[already_shown:]),
            readings=drained(self._readings),
            traces=self._take_traces(compiled),
        )
        self._rejected = status.rejected
        drawn = {} if override else self._of_views(lambda view: view.frame(activity))
        headphones = self._take_headphones()
        if not is_wanted:
            return None
        values = {**compiled.values.shown(), **compiled.followed_values()}
        shown = {node["name"] for node in self._topics["patch"]["nodes"]}
        triggers = {name for name, value in values.items() if value is None}
        frame = {
            **self._meters(status),
            "spectrum": None if override else as_base64(self._spectrum.column(headphones)),
            "peaks_db": {
                name: round(decibels(min(trace.max(initial=0), 1)))
                for name, trace in activity.traces.items()
                if name in shown and len(trace)
            },
            "fired": list(triggers & {change.name for change in changes}),
            "views": {name: data for name, data in drawn.items() if data},
        }
        return Snapshot(
            self._current_topics(status, values),
            {name: value for name, value in values.items() if name.partition(".")[0] in shown},
            frame,
            as_base64(np.rint(FULL_SCALE_16_BIT * headphones).astype("<i2").tobytes()),
        )

    def _refresh_patch(self, compiled: CompiledGraph, overridden_by: str | None) -> None:
        """Rebuilds the description of the patch that pages are sent, if it is out of date.

        It is out of date when the graph, its source and settings, or the view that is playing a
        patch of its own (`overridden_by`) has changed.
        """
        shown = (compiled, self._selector.recipe, overridden_by)
        if shown == self._shown:
            return
        graph = compiled.graph
        layouts = {} if overridden_by else self._of_views(lambda view: view.layout(graph))
        self._topics["patch"] = {
            **describe_graph(graph, hidden=overridden_by is not None),
            "views": {name: layout for name, layout in layouts.items() if layout is not None},
            "overridden_by": overridden_by,
        }
        self._shown, self._files_due_s = shown, 0.0

    def _of_views(self, part: Callable[[View], Json | None]) -> Json:
        """Calls `part` on each of the panel's views, and returns the results by the view's name.

        A view that raises is logged and left out.
        """
        parts = {}
        for view in self._views:
            with self._selector.showing(f"the view {view.name}"):
                parts[view.name] = part(view)
        return parts

    def _current_topics(self, status: Status, values: Values) -> Json:
        """Returns the named pieces of state that pages are sent, such as the patch, the held notes
        and the log.

        The patch's settings and the list of files are read again only once a second.
        """
        if time.monotonic() >= self._files_due_s:
            self._files_due_s = time.monotonic() + LIST_FILES_EVERY_S
            self._topics |= {"selector": self._selector.describe(), "files": self._common.files()}
        views = self._of_views(lambda view: view.topics()).values()
        return {
            **self._topics,
            **{name: topic for topics in views for name, topic in topics.items()},
            "common": self._common.describe(values),
            "notes": sorted({key for _, key in self._held}),
            "messages": {
                "count": self._host.monitor.message_count,
                "latest": status.messages[-SHOWN_MESSAGES:],
            },
        }

    def _meters(self, status: Status) -> Json:
        """Returns the levels, clock, load and counters that each frame shows."""
        recorder = self._selector.session.recorder
        return {
            **dataclasses.asdict(status.levels),
            "time_s": status.time_s,
            "load": status.load,
            "xruns": status.xruns,
            "limited_s": status.limited_s,
            "recorded_s": recorder.duration_s if recorder else 0,
        }

    def _track_notes(self, changes: list[Change]) -> None:
        """Updates the set of held keys from the MIDI messages among `changes`."""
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
        """Returns each node's peak levels since the last call, by the node's name."""
        until = self._host.frame // lib.TREADLE_TRACE_FRAMES
        # The audio thread may be overwriting the older half of the ring.
        slots = np.arange(max(self._traced_until, until - TRACE_PEAKS // 2), until) % TRACE_PEAKS
        self._traced_until = until
        return {name: trace[slots] for name, trace in compiled.traces.items()}

    def _take_headphones(self) -> Samples:
        """Returns the headphones' output since the last call, or at most its last half second."""
        self._selector.session.tap.drain()
        chunks = [np.zeros((0, 2), np.float32), *(chunk[:, :2] for chunk in drained(self._chunks))]
        return np.concatenate(chunks)[-self._host.frames(MAX_SOUND_S) :]
