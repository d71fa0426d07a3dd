"""Describes a playing graph for the page, entirely from the plugins' declarations."""

import inspect
from collections.abc import Iterator

from treadle.catalogue import describe_control
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.midi_input import Keys
from treadle.engine.graph.node import Node, node_of
from treadle.engine.graph.patch import Mics
from treadle.engine.graph.signal import Signal
from treadle.panel.commands import Json

# A page with more would be of no use, and slow.
MAX_NODES = 200
# Stands for the microphones. It cannot clash, since no node can have a name with a space.
MICS = "mic inputs"


def wires_into(node: Node, graph: Graph) -> Iterator[tuple[str, str]]:
    """Yields, for each connection into a node, its source's name and the kind of signal."""

    def name_of(source: Node) -> str:
        return MICS if isinstance(source, Mics) else graph.names[source]

    for channel in node.inputs:
        yield name_of(node_of(channel)), "vibration" if node is graph.patch.shaker else "sound"
    for source in node.event_inputs:
        yield name_of(source), "events"
    for value in node.values.copy().values():  # another thread may be setting one
        if isinstance(value, Signal):
            yield name_of(node_of(value.channels[0])), "control"


def describe_node(node: Node, graph: Graph) -> Json:
    """Returns a node's name, plugin, incoming connections and controls, for the page."""
    return {
        "name": graph.names[node],
        "plugin": type(node).__name__,
        "about": (inspect.getdoc(type(node)) or "").partition("\n\n")[0],
        "wires": list(dict.fromkeys(wires_into(node, graph))),
        "controls": [
            describe_control(control)
            | {"name": name, "follows": isinstance(node.values.get(name), Signal)}
            for name, control in node.controls.items()
        ],
    }


def describe_graph(graph: Graph, hidden: bool) -> Json:
    """Returns a graph's nodes, its number of microphones and whether it takes MIDI notes.

    With `hidden`, as in a blind listening test, only the headphone and shaker buses are described.
    """
    buses = [graph.patch.headphones, graph.patch.shaker]
    others = [] if hidden else [node for node in graph.nodes if node not in buses]
    nodes = [describe_node(node, graph) for node in (*others[:MAX_NODES], *buses)]
    shown = {MICS, *(node["name"] for node in nodes)}
    for node in nodes:
        node["wires"] = [wire for wire in node["wires"] if wire[0] in shown]
    return {
        "nodes": nodes,
        "nodes_left_out": len(others[MAX_NODES:]),
        "mics": graph.mic_count,
        "has_keys": any(isinstance(node, Keys) for node in others),
    }
