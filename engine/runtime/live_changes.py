"""Keeps a playing patch's nodes, and the followers, in step with what the audio thread does."""

import heapq
import itertools
from typing import NamedTuple

from treadle.engine.errors import TreadleError
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.parameter import Choice, Parameter
from treadle.engine.runtime.monitor import Monitor
from treadle.engine.runtime.status import Change


class SentChange(NamedTuple):
    frame: int
    arrival: int
    name: str
    number: float
    ramp_s: float | None = None
    by_controller: bool = False


class LiveChanges:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._arrivals = itertools.count()
        self._not_yet_due: list[SentChange] = []

    def add(
        self,
        frame: int,
        name: str,
        number: float,
        ramp_s: float | None = None,
        by_controller: bool = False,
    ) -> None:
        change = SentChange(frame, next(self._arrivals), name, number, ramp_s, by_controller)
        heapq.heappush(self._not_yet_due, change)

    def show_due(self, graph: Graph, frame: int) -> None:
        while self._not_yet_due and self._not_yet_due[0].frame <= frame:
            self._show(graph, heapq.heappop(self._not_yet_due))

    def take_not_yet_due(self) -> list[SentChange]:
        changes, self._not_yet_due = sorted(self._not_yet_due), []
        return changes

    def _show(self, graph: Graph, change: SentChange) -> None:
        try:
            node, control = graph.control(change.name)
        except TreadleError:  # the patch has been swapped since
            return
        number = min(max(change.number, control.minimum), control.maximum)
        if isinstance(control, Parameter):
            node.values[control.name] = number
            graph.overrides.pop((node, control.name), None)
        self._monitor.publish(
            Change(
                time_s=change.frame / self._monitor.rate_hz,
                name=change.name,
                value=control.names[int(number)] if isinstance(control, Choice) else number,
                ramp_s=change.ramp_s,
                by_controller=change.by_controller,
            )
        )
