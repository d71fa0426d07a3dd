"""Sorts a patch's nodes topologically, and gives each a unique name."""

from collections import Counter
from collections.abc import Iterator, Mapping

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.graph.midi_input import Keys
from treadle.engine.graph.node import Node
from treadle.engine.graph.parameter import Control, Parameter, Trigger, checked_value, shown_value
from treadle.engine.graph.patch import Mics, Patch, contents_of
from treadle.engine.graph.signal import Signal

# By name: a parameter's number, a choice's name, or None for a trigger.
Values = dict[str, float | str | None]


def running_order(ends: list[Node]) -> list[Node]:
    """Returns `ends` and all nodes upstream of them, in topological order. A cycle is an error.

    The search has no recursion, since a chain may be thousands of nodes long.
    """
    ordered: dict[Node, None] = {}
    for end in ends:
        path: dict[Node, Iterator[Node]] = {end: iter(end.upstream())}
        while path:
            node = next(reversed(path))
            source = next(path[node], None)
            if source is None:
                ordered.setdefault(path.popitem()[0])
            elif source in path:
                members = list(path)
                loop = [source, *reversed(members[members.index(source) :])]
                raise TreadleError(
                    f"the patch has a cycle: {' -> '.join(member.label for member in loop)}. "
                    "A node cannot depend on its own output: remove one of these connections."
                )
            elif source not in ordered and not isinstance(source, Mics):
                path[source] = iter(source.upstream())
    return list(ordered)


def name_nodes(nodes: list[Node]) -> dict[Node, str]:
    """Returns each node's name. Unnamed ones become `gain`, `gain_2` and so on, oldest first."""
    names = {node: node.name for node in nodes if node.name}
    for name, count in Counter(names.values()).items():
        if count > 1:
            raise TreadleError(f"{count} nodes are named {name!r}: give each a name of its own.")
    taken = set(names.values())
    counts: Counter[str] = Counter()
    for node in sorted(nodes, key=lambda node: node.creation_order):
        kind = node.plugin_name()
        while node not in names:
            counts[kind] += 1
            name = kind if counts[kind] == 1 else f"{kind}_{counts[kind]}"
            if name not in taken:
                names[node] = name
                taken.add(name)
    return names


class Graph:
    """A Graph is a patch with its nodes ordered and named, ready to be loaded into an engine."""

    def __init__(self, patch: Patch) -> None:
        self.patch = patch
        self.ends, self.patch_mappings, self.mic_count = contents_of(patch)
        self.nodes = running_order(self.ends)
        self.names = name_nodes(self.nodes)
        self.controls = {
            f"{self.names[node]}.{name}": (node, control)
            for node in self.nodes
            for name, control in node.controls.items()
        }
        self.vectors = {
            f"{self.names[node]}.{name}": vector
            for node in self.nodes
            for name, vector in node.vectors.items()
        }
        # Starting values from the user's settings or preset. They are read when it is loaded.
        self.given: dict[str, float] = {}
        # The patch's own, until presets or MIDI learning add to them.
        self.mappings = list(self.patch_mappings)
        for mapping in self.mappings:
            mapping.ends(self.control(mapping.name)[1])

    def takes_midi(self) -> bool:
        return bool(self.mappings) or any(isinstance(node, Keys) for node in self.nodes)

    def control(self, name: str) -> tuple[Node, Control]:
        """Returns the node and control of a name, or raises if there is none that can be set."""
        if name not in self.controls:
            raise unknown_name("parameter", name, self.controls)
        node, control = self.controls[name]
        if isinstance(node.values.get(control.name), Signal):
            raise TreadleError(f"{name} follows a signal in this patch, so it cannot be set.")
        return node, control

    def spelt_out(self, name: str, value: object) -> dict[str, object]:
        """Expands an assignment to `name` into a value for each control that it sets.

        A vector, such as a position, sets several parameters. Any other name sets only itself.
        """
        if name not in self.vectors:
            return {name: value}
        owner, parameters = name.partition(".")[0], self.vectors[name].parameters(value, name)
        return {f"{owner}.{parameter}": number for parameter, number in parameters.items()}

    def parts_of(self, vector: str) -> list[str]:
        """Returns the names of the controls that a vector sets."""
        return list(self.spelt_out(vector, [1.0] * len(self.vectors[vector].parts)))

    def start_with(self, name: str, value: object) -> None:
        """Gives a parameter a starting value in this graph, and leaves the patch as it is."""
        _, control = self.control(name)
        if not isinstance(control, Parameter):
            raise TreadleError(f"{name} is a trigger: give it a time in a control file.")
        self.given[name] = checked_value(control, value, name)

    def starting_numbers(self) -> dict[str, float]:
        """Returns the initial numeric value of each parameter that is not driven by a signal."""
        return {
            name: value
            for name, (node, control) in self.controls.items()
            if isinstance(control, Parameter)
            and not isinstance(
                value := self.given.get(name, node._current_value(control.name)), Signal
            )
        }

    def shown_values(self, numbers: Mapping[str, float]) -> Values:
        """Converts parameters' numeric values to the form that users see, with a name for a choice.

        The result also holds None for each trigger.
        """
        return {
            name: shown_value(control, numbers[name]) if name in numbers else None
            for name, (_, control) in self.controls.items()
            if name in numbers or isinstance(control, Trigger)
        }

    def starting_values(self) -> Values:
        """Returns the value that each parameter starts with, and None for each trigger."""
        return self.shown_values(self.starting_numbers())

    def duration_s(self) -> float | None:
        """Returns the duration of the longest source that has an end, or None if none has."""
        ends = [duration for node in self.nodes if (duration := node.duration_s()) is not None]
        return max(ends, default=None)

    def tail_s(self) -> float:
        """Returns how long the graph goes on sounding after its input has ended, in seconds.

        That is the largest sum of the nodes' tail times along any path.
        """
        tails: dict[Node, float] = {}
        for node in self.nodes:
            before = max((tails.get(source, 0.0) for source in node.upstream()), default=0.0)
            tails[node] = before + node.tail_s()
        return max(tails.values())
