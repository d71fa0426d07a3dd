"""What becomes of the two buses' levels and limits when the patch changes.

Each stays where it is, unless the new patch asks for something that the old one did not. Even then
a level that the user has turned down does not go up, except by the user's own order.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress

from treadle.engine.errors import TreadleError
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.node import Node
from treadle.engine.runtime.host import Host


def buses(graph: Graph) -> tuple[Node, Node]:
    return graph.patch.headphones, graph.patch.shaker


def is_of_a_bus(name: str) -> bool:
    return name.partition(".")[0] in ("headphones", "shaker")


def bus_values(graph: Graph) -> dict[str, float]:
    values = graph.values().items()
    return {name: x for name, x in values if is_of_a_bus(name) and isinstance(x, float | int)}


def asked_values(graph: Graph) -> dict[str, float]:
    """Those that the patch, its settings or its preset give. For a graph that is not yet bound."""
    asked = {}
    for name, value in bus_values(graph).items():
        bus, control = graph.control(name)
        if control.name in bus.values or (bus, control.name) in graph.overrides:
            asked[name] = value
    return asked


def set_by_the_user(graph: Graph, name: str) -> bool:
    """By a setting or a preset, and not by the patch itself."""
    bus, control = graph.control(name)
    return (bus, control.name) in graph.overrides


class BusValues:
    """Follows the two buses of a live host, from before its first graph is bound."""

    def __init__(self, host: Host) -> None:
        self._host, graph = host, host.graph
        self._asked = asked_values(graph)
        # Where patches left each. One that is somewhere else was put there by the user.
        self._left_by_patches = {
            name: value
            for name, value in bus_values(graph).items()
            if not set_by_the_user(graph, name)
        }
        # Binding writes into the patch, which gets these back when it is swapped out.
        self._own = [dict(bus.values) for bus in buses(graph)]

    @contextmanager
    def carried_to(self, new: Graph, ordered: Collection[str] = ()) -> Iterator[None]:
        """The block loads `new`, which is bound afterwards. `ordered` names what the user has set
        for this very swap."""
        self._host.poll()
        follower, old, asked = self._host.follow(), self._host.graph, asked_values(new)
        settable = bus_values(new)
        for name, now in bus_values(old).items():
            if name in settable and name not in ordered and self._stays(name, now, asked.get(name)):
                bus, control = new.control(name)
                new.overrides[bus, control.name] = now
        yield
        # What came due during the load has reached only the old graph.
        self._host.poll()
        self._asked = asked
        self._left_by_patches |= {n: x for n, x in asked.items() if not set_by_the_user(new, n)}
        for change in follower.take_changes():
            if is_of_a_bus(change.name):
                with suppress(TreadleError):  # in the new patch it may follow a signal
                    self._host.set(change.name, change.value)
        if new.patch is not old.patch:
            # Or the old patch, swapped in again, would seem to ask for the level that it left at.
            for bus, own in zip(buses(old), self._own, strict=True):
                bus.values = own
            self._own = [dict(bus.values) for bus in buses(new)]

    def _stays(self, name: str, now: float, asked: float | None) -> bool:
        if asked is None or asked == self._asked.get(name):
            return True
        is_the_users = now != self._left_by_patches.get(name)
        return name.endswith("_db") and is_the_users and now < asked
