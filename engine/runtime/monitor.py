"""Reads the engine's meters and reports, and turns them into status, changes and messages."""

import dataclasses
import logging
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from treadle.engine.midi import MIDI, strikes_a_key, unpacked
from treadle.engine.native import ffi, lib
from treadle.engine.runtime.addresses import Addresses
from treadle.engine.runtime.compiled_graph import CompiledGraph
from treadle.engine.runtime.kernel_messages import word_caption, word_notice
from treadle.engine.runtime.status import Change, Event, Reading, Status
from treadle.engine.runtime.subscription import Subscription, levels_of, no_peaks

logger = logging.getLogger("treadle")

KEPT_MESSAGES = 200
KEPT_READINGS = 1024

# Takes a report of a kernel's event, its node's name and the rate, and may return an Event.
EventReader = Callable[[Any, str, int], Event | None]


class Monitor:
    """Gathers what one engine reports, and passes it on to the subscriptions and the log.

    `read_event` is called with the kernels' other events, such as footsteps: those that are neither
    text messages nor values for a display.
    """

    def __init__(
        self, engine: Any, rate_hz: int, addresses: Addresses, read_event: EventReader
    ) -> None:
        self._engine, self.rate_hz = engine, rate_hz
        self._addresses, self._read_event = addresses, read_event
        self.counters = ffi.new("treadle_status *")
        self._reports = ffi.new("treadle_report[]", lib.TREADLE_REPORT_CAPACITY)
        self._highest_peaks, self._mic_count = no_peaks(), 0
        self.own_subscription = Subscription(keeps_changes=False)
        self._subscriptions = weakref.WeakSet([self.own_subscription])
        self._highest_load = 0.0
        self._notes = self._bad_samples_caught_earlier = 0
        self._messages: deque[str] = deque(maxlen=KEPT_MESSAGES)
        self._logged_once: set[str] = set()
        self._caption = ""
        self._last_sent: dict[str, tuple[int, Change]] = {}
        self._watchers: list[deque[Reading]] = []
        self.message_count = 0

    def log(self, message: str) -> None:
        """Adds a message to Python's log and to `Status.messages`."""
        self._messages.append(message)
        self.message_count += 1
        logger.warning("%s", message)

    def log_once(self, message: str) -> None:
        if message not in self._logged_once:
            self._logged_once.add(message)
            self.log(message)

    @contextmanager
    def watching(self) -> Iterator[deque[Reading]]:
        """Makes the audio thread record each node's peak levels during a `with` block, and yields a
        queue of the latest values that kernels send for display.
        """
        readings: deque[Reading] = deque(maxlen=KEPT_READINGS)
        self._watchers = [*self._watchers, readings]
        lib.treadle_engine_watch(self._engine, True)
        try:
            yield readings
        finally:
            self._watchers = [other for other in self._watchers if other is not readings]
            lib.treadle_engine_watch(self._engine, bool(self._watchers))

    def subscribe(self) -> Subscription:
        """Returns a new subscription, which is filled for as long as its reader keeps it."""
        subscription = Subscription()
        self._subscriptions.add(subscription)
        return subscription

    def publish(self, item: Event | Change) -> None:
        """Adds an event or a change to every subscription."""
        for subscription in self._subscriptions:
            subscription.add(item)

    def publish_sent(self, change: Change, serial: int) -> None:
        """Publishes an immediate change of a parameter as it is sent, with its command's serial."""
        self._last_sent[change.name] = serial, change
        self.publish(change)

    def read_reports(self, graphs: Mapping[int, CompiledGraph]) -> None:
        """Reads the audio thread's new reports. `graphs` has each graph in use, by its token."""
        count = lib.treadle_engine_take_reports(self._engine, self._reports, len(self._reports))
        for report in self._reports[0:count]:
            if report.kind == lib.TREADLE_REPORT_MIDI:
                self._read_midi(report)
            elif report.graph_token:
                self._read_node_report(report, graphs[report.graph_token])
            else:
                self._read_change(report)

    def read(self, mic_count: int, graphs: Mapping[int, CompiledGraph]) -> None:
        """Reads the audio thread's new reports and meters, and passes them to the subscriptions.

        `graphs` maps the token that a report carries to its graph, for each graph in use.
        """
        self.read_reports(graphs)
        counters = self.counters
        lib.treadle_engine_read_status(self._engine, counters)
        peaks, self._mic_count = np.array([*counters.mic_peaks, *counters.output_peaks]), mic_count
        for subscription in self._subscriptions:
            subscription.add_meters(peaks, mic_count, counters.load)
        np.maximum(self._highest_peaks, peaks, out=self._highest_peaks)
        self._highest_load = max(self._highest_load, counters.load)
        if counters.bad_input_samples:
            self.note_bad_input(0)
        if counters.dropped_events:
            self.log_once("Events came faster than they could be passed on; some were dropped.")

    def note_bad_input(self, samples_caught_earlier: int) -> None:
        """Logs that the input held NaN or infinity, and counts any that a file reader replaced."""
        self._bad_samples_caught_earlier += samples_caught_earlier
        self.log_once("The input holds NaN or infinity; those samples count as silence.")

    def _read_midi(self, report: Any) -> None:
        message = unpacked(report.index)
        self._notes += strikes_a_key(message)
        self.publish(Change(time_s=report.frame / self.rate_hz, name=MIDI, value=message))

    def _read_change(self, report: Any) -> None:
        name = self._addresses.name_at(report.index)
        value = self._addresses.shown_value(report.index, report.value)
        if report.kind == lib.TREADLE_REPORT_NOT_SET:
            change = f"{name} to {value!r}" if isinstance(value, str) else name
            self.log_once(f"A timed change of {change} was left out: the new patch cannot take it.")
            return
        self.publish(
            Change(
                time_s=report.frame / self.rate_hz,
                name=name,
                value=value,
                ramp_s=None if report.ramp_s < 0 else report.ramp_s,
                by_controller=report.kind == lib.TREADLE_REPORT_MAPPED,
            )
        )
        # A change that was published earlier but executed later holds now, so it must come last.
        serial, sent = self._last_sent.get(name, (0, None))
        if sent and serial > report.last_serial:
            self.publish(dataclasses.replace(sent, time_s=report.frame / self.rate_hz))

    def _read_node_report(self, report: Any, compiled: CompiledGraph) -> None:
        event, node = report.event, compiled.graph.names[compiled.graph.nodes[report.index]]
        if report.kind == lib.TREADLE_REPORT_NOT_FINITE:
            compiled.log.log_fault(node, report.frame / self.rate_hz)
        elif event.kind == lib.TREADLE_EVENT_NOTICE:
            if (caption := word_caption(event.index, list(event.values))) is None:
                compiled.log.log_once(word_notice(event.index, list(event.values), node))
            else:
                self._caption = caption
        elif event.kind == lib.TREADLE_EVENT_READING:
            reading = Reading(node=node, index=event.index, values=tuple(event.values))
            for readings in self._watchers:
                readings.append(reading)
        elif found := self._read_event(report, node, self.rate_hz):
            self.publish(found)

    def status(self, reader: Subscription, **other_fields: Any) -> Status:
        """Returns the status, with the highest levels and load since the reader's last call."""
        counters = self.counters
        time_s = counters.frame / self.rate_hz
        return Status(
            time_s=time_s,
            frames=counters.frame,
            rate_hz=self.rate_hz,
            xruns=counters.xruns,
            load=reader.take_load(),
            mean_load=1e-9 * counters.busy_ns / time_s if time_s else 0.0,
            peak_load=self._highest_load,
            levels=reader.take_levels(),
            peak_levels=levels_of(self._highest_peaks, self._mic_count),
            notes=self._notes,
            limited_s=counters.limited_frames / self.rate_hz,
            bad_input_samples=counters.bad_input_samples + self._bad_samples_caught_earlier,
            dropped_events=counters.dropped_events,
            messages=tuple(self._messages),
            caption=self._caption,
            **other_fields,
        )
