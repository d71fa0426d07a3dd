"""A level or a limit that was turned down must not jump back when the patch changes."""

import heapq
import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from treadle.engine.errors import TreadleError
from treadle.engine.graph import Graph
from treadle.engine.host import Host
from treadle.engine.node import Node


def buses(graph: Graph) -> tuple[Node, Node]:
    return graph.patch.headphones, graph.patch.shaker


class BusValues:
    """Follows the two buses of a live host, from before its first graph is bound."""

    def __init__(self, host: Host) -> None:
        self._host = host
        # What the playing patch set for itself, as opposed to what it took over or was told later.
        self._own = [dict(bus.values) for bus in buses(host.graph)]
        self._timed: list[tuple[int, int, str, float]] = []
        self._arrivals = itertools.count()
        self._lock = threading.Lock()

    def expect(self, name: str, value: float, at_s: float) -> None:
        if name.partition(".")[0] in (bus.name for bus in buses(self._host.graph)):
            with self._lock:
                change = (self._host.frames(at_s), next(self._arrivals), name, value)
                heapq.heappush(self._timed, change)

    def catch_up(self, send_again: bool = False) -> None:
        """Makes the buses show the timed changes that have come due."""
        with self._lock:
            while self._timed and self._timed[0][0] <= self._host.frame:
                _, _, name, value = heapq.heappop(self._timed)
                with suppress(TreadleError):  # in a later patch it may follow a signal
                    self._host.remember(name, value)
                    if send_again:
                        self._host.set(name, value)

    @contextmanager
    def carried_to(self, new: Graph) -> Iterator[None]:
        """The block loads `new`, which is bound afterwards."""
        self.catch_up()
        old = self._host.graph
        for before, after in zip(buses(old), buses(new), strict=True):
            for name, value in before.values.items():
                if isinstance(value, float) and name not in after.values:
                    new.overrides.setdefault((after, name), value)
        yield
        if new.patch is not old.patch:
            # Or the old patch, swapped in again, would seem to ask for the level that it left at.
            for bus, own in zip(buses(old), self._own, strict=True):
                bus.values = own
            self._own = [dict(bus.values) for bus in buses(new)]
