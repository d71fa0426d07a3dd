"""Reads the engine's meters and reports, and turns them into status, events and messages."""

import logging
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from treadle.engine.midi import MIDI, strikes_a_key, unpacked
from treadle.engine.native import ffi, lib
from treadle.engine.runtime.captions import word_caption
from treadle.engine.runtime.notices import word_notice
from treadle.engine.runtime.status import Change, Event, Reading, Status
from treadle.engine.runtime.subscription import Subscription, levels_of, no_peaks

logger = logging.getLogger("treadle")

KEPT_MESSAGES = 200
KEPT_READINGS = 1024
KEPT_REJECTIONS = 200


class Monitor:
    def __init__(self, engine: Any, rate_hz: int) -> None:
        self._engine, self.rate_hz = engine, rate_hz
        self.counters = ffi.new("treadle_status *")
        self._reports = ffi.new("treadle_report[]", lib.TREADLE_REPORT_CAPACITY)
        self._highest_peaks, self._mic_count = no_peaks(), 0
        self.own_inbox = Subscription(keeps_changes=False)
        self._inboxes = weakref.WeakSet([self.own_inbox])
        self._highest_load = 0.0
        self._steps = self._notes = self._bad_samples_caught_earlier = 0
        self._messages: deque[str] = deque(maxlen=KEPT_MESSAGES)
        self._rejected = 0
        self._rejections: deque[Event] = deque(maxlen=KEPT_REJECTIONS)
        self._said_once: set[str] = set()
        self._caption = ""
        self._watchers: list[deque[Reading]] = []
        self.message_count = 0
        # Of the steps that are not yet measured, by graph and node.
        self._places_m: dict[tuple[int, int], tuple[float, float]] = {}

    def log(self, message: str) -> None:
        self._messages.append(message)
        self.message_count += 1
        logger.warning("%s", message)

    def log_once(self, message: str) -> None:
        if message not in self._said_once:
            self._said_once.add(message)
            self.log(message)

    @contextmanager
    def watching(self) -> Iterator[deque[Reading]]:
        """Within the block nodes leave traces, and their latest readings gather."""
        readings: deque[Reading] = deque(maxlen=KEPT_READINGS)
        self._watchers = [*self._watchers, readings]
        lib.treadle_engine_watch(self._engine, True)
        try:
            yield readings
        finally:
            self._watchers = [other for other in self._watchers if other is not readings]
            lib.treadle_engine_watch(self._engine, bool(self._watchers))

    def new_inbox(self) -> Subscription:
        """It is filled for as long as its reader keeps it."""
        inbox = Subscription()
        self._inboxes.add(inbox)
        return inbox

    def publish(self, item: Event | Change) -> None:
        for inbox in self._inboxes:
            inbox.note(item)

    def read(
        self,
        mic_count: int,
        node_name: Callable[[int, int], str],
        on_mapped: Callable[[int, int, float], None],
    ) -> None:
        """`node_name` takes a graph's token and a node's index; `on_mapped` takes a frame, an
        address and the value that a controller gave it."""
        count = lib.treadle_engine_take_reports(self._engine, self._reports, len(self._reports))
        for report in self._reports[0:count]:
            if report.kind == lib.TREADLE_REPORT_MIDI:
                self._note_midi(report.frame, unpacked(report.node))
            elif report.kind == lib.TREADLE_REPORT_MAPPED:
                on_mapped(report.frame, report.node, report.event.values[0])
            else:
                self._interpret(report, node_name(report.graph_token, report.node))
        counters = self.counters
        lib.treadle_engine_read_status(self._engine, counters)
        peaks, self._mic_count = np.array([*counters.mic_peaks, *counters.output_peaks]), mic_count
        for inbox in self._inboxes:
            inbox.hear(peaks, mic_count, counters.load)
        np.maximum(self._highest_peaks, peaks, out=self._highest_peaks)
        self._highest_load = max(self._highest_load, counters.load)
        if counters.bad_input_samples:
            self.note_bad_input(0)
        if counters.dropped_events:
            self.log_once("Events came faster than they could be passed on; some were dropped.")

    def note_bad_input(self, samples_caught_earlier: int) -> None:
        self._bad_samples_caught_earlier += samples_caught_earlier
        self.log_once("The input holds NaN or infinity; those samples count as silence.")

    def _note_midi(self, frame: int, message: bytes) -> None:
        self._notes += strikes_a_key(message)
        self.publish(Change(time_s=frame / self.rate_hz, name=MIDI, value=message))

    def _interpret(self, report: Any, node: str) -> None:
        event, sender = report.event, (report.graph_token, report.node)
        if report.kind == lib.TREADLE_REPORT_NOT_FINITE:
            self.log_once(f"Node {node!r} gave NaN or infinity. It was muted and reset.")
        elif event.kind == lib.TREADLE_EVENT_NOTICE:
            if (caption := word_caption(event.index, list(event.values))) is None:
                self.log_once(word_notice(event.index, list(event.values), node))
            else:
                self._caption = caption
        elif event.kind == lib.TREADLE_EVENT_READING:
            reading = Reading(node=node, index=event.index, values=tuple(event.values))
            for readings in self._watchers:
                readings.append(reading)
        elif event.kind == lib.TREADLE_EVENT_STEP_PLACED:
            across, along, width_m, depth_m = event.values[0:4]
            if width_m > 0 and depth_m > 0:
                self._places_m[sender] = (across * width_m, along * depth_m)
        elif event.kind == lib.TREADLE_EVENT_STEP_MEASURED:
            self._steps += 1
            self.publish(self._event(report, node, "step", *self._places_m.pop(sender, ())))
        elif event.kind == lib.TREADLE_EVENT_STEP_REJECTED:
            self._rejected += 1
            self._rejections.append(self._event(report, node, "rejected"))

    def _event(
        self, report: Any, node: str, kind: str, x_m: float | None = None, y_m: float | None = None
    ) -> Event:
        """Returns the event of a report that holds a strength and the time since its onset."""
        strength, age_s = report.event.values[0:2]
        time_s = round(report.frame - age_s * self.rate_hz) / self.rate_hz
        return Event(time_s=time_s, node=node, kind=kind, strength=strength, x_m=x_m, y_m=y_m)

    def status(self, reader: Subscription, latency_frames: int, delayed_commands: int) -> Status:
        """`levels` and `load` are the highest since the reader's last call."""
        counters = self.counters
        time_s = counters.frame / self.rate_hz
        return Status(
            time_s=time_s,
            frames=counters.frame,
            rate_hz=self.rate_hz,
            latency_frames=latency_frames,
            xruns=counters.xruns,
            load=reader.take_load(),
            mean_load=1e-9 * counters.busy_ns / time_s if time_s else 0.0,
            peak_load=self._highest_load,
            levels=reader.take_levels(),
            peak_levels=levels_of(self._highest_peaks, self._mic_count),
            steps=self._steps,
            notes=self._notes,
            limited_s=counters.limited_frames / self.rate_hz,
            bad_input_samples=counters.bad_input_samples + self._bad_samples_caught_earlier,
            dropped_events=counters.dropped_events,
            delayed_commands=delayed_commands,
            messages=tuple(self._messages),
            caption=self._caption,
            rejected=self._rejected,
            rejections=tuple(self._rejections),
        )
