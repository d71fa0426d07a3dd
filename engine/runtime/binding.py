"""Hands the ownership of nodes' parameters to a live engine, and back to the nodes."""

from collections.abc import Iterable

from treadle.engine.errors import TreadleError
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.node import LiveHost, Node
from treadle.engine.runtime.compiled_graph import CompiledGraph


def bind(graph: Graph, host: LiveHost) -> None:
    """Makes the graph's nodes read and set their parameters through the host that is loading it."""
    for node in graph.nodes:
        if node._live_host not in (None, host):
            raise TreadleError(f"{node.label} is playing in another engine: build a second patch.")
        node._live_host = host


def abandon(nodes: Iterable[Node], host: LiveHost) -> None:
    """Detaches nodes from a host that has bound them but does not play them."""
    for node in nodes:
        if node._live_host is host:
            node._live_host = None


def unbind(compiled: CompiledGraph, nodes: Iterable[Node], keeps_bus_values: bool) -> None:
    """Detaches nodes from the live engine, and stores their last played parameter values in them.

    The headphone and shaker buses store theirs only with `keeps_bus_values`. If a patch that is
    swapped out kept them, it would seem to ask for those levels when it is swapped in again.
    """
    graph = compiled.graph
    for node in nodes:
        if keeps_bus_values or node not in (graph.patch.headphones, graph.patch.shaker):
            for key, control in node.controls.items():
                name = f"{graph.names[node]}.{key}"
                if name in compiled.values.states:
                    number = compiled.values.number(name)
                    if number != node.values.get(key, control.default):
                        node.values[key] = number
        node._live_host = None
