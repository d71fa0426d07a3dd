"""A level or a limit that was turned down must not jump back when the patch changes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from treadle.engine.errors import TreadleError
from treadle.engine.graph import Graph
from treadle.engine.host import Host
from treadle.engine.node import Node


def buses(graph: Graph) -> tuple[Node, Node]:
    return graph.patch.headphones, graph.patch.shaker


def is_of_a_bus(name: str) -> bool:
    return name.partition(".")[0] in ("headphones", "shaker")


class BusValues:
    """Follows the two buses of a live host, from before its first graph is bound."""

    def __init__(self, host: Host) -> None:
        self._host = host
        # What the playing patch set for itself, as opposed to what it took over or was told later.
        self._own = [dict(bus.values) for bus in buses(host.graph)]

    @contextmanager
    def carried_to(self, new: Graph) -> Iterator[None]:
        """The block loads `new`, which is bound afterwards."""
        self._host.poll()
        follower = self._host.follow()
        old = self._host.graph
        for before, after in zip(buses(old), buses(new), strict=True):
            for name, value in before.values.copy().items():
                if isinstance(value, float) and name not in after.values:
                    new.overrides.setdefault((after, name), value)
        yield
        # What came due during the load has reached only the old graph.
        self._host.poll()
        for change in follower.take_changes():
            if is_of_a_bus(change.name):
                with suppress(TreadleError):  # in the new patch it may follow a signal
                    self._host.set(change.name, change.value)
        if new.patch is not old.patch:
            # Or the old patch, swapped in again, would seem to ask for the level that it left at.
            for bus, own in zip(buses(old), self._own, strict=True):
                bus.values = own
            self._own = [dict(bus.values) for bus in buses(new)]
