"""A patch as the engine needs it: nodes in running order, each under a name of its own."""

from collections import Counter
from collections.abc import Iterator

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.graph.midi_input import Keys
from treadle.engine.graph.node import Node
from treadle.engine.graph.parameter import Choice, Control, Trigger
from treadle.engine.graph.patch import Mics, Patch, contents_of
from treadle.engine.graph.signal import Signal


def running_order(ends: list[Node]) -> list[Node]:
    """Depth first, and without recursion, since a chain may be thousands of nodes long."""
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
    """Unnamed nodes become `gain`, `gain_2` and so on, in the order in which they were made."""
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
        # Values for this graph alone, which leave the patch as it is.
        self.overrides: dict[tuple[Node, str], float] = {}
        # The patch's own, until presets or MIDI learning add to them.
        self.mappings = list(self.patch_mappings)
        for mapping in self.mappings:
            mapping.ends(self.control(mapping.name)[1])

    def takes_midi(self) -> bool:
        return bool(self.mappings) or any(isinstance(node, Keys) for node in self.nodes)

    def control(self, name: str) -> tuple[Node, Control]:
        """The parameter or trigger of this name, if it is free to be set."""
        if name not in self.controls:
            raise unknown_name("parameter", name, self.controls)
        node, control = self.controls[name]
        if isinstance(node.values.get(control.name), Signal):
            raise TreadleError(f"{name} follows a signal in this patch, so it cannot be set.")
        return node, control

    def spelt_out(self, name: str, value: object) -> dict[str, object]:
        """The controls that a value for this name sets: several, if it names a vector."""
        if name not in self.vectors:
            return {name: value}
        owner, parameters = name.partition(".")[0], self.vectors[name].parameters(value, name)
        return {f"{owner}.{parameter}": number for parameter, number in parameters.items()}

    def starting_value(self, node: Node, name: str) -> float | Signal:
        return self.overrides.get((node, name), node.values.get(name, node.controls[name].default))

    def values(self) -> dict[str, float | str | None]:
        """By name, for all that can be set. A trigger has None."""
        values: dict[str, float | str | None] = {}
        for name, (node, control) in self.controls.items():
            value = self.starting_value(node, control.name)
            if isinstance(control, Trigger):
                values[name] = None
            elif not isinstance(value, Signal):
                values[name] = control.names[int(value)] if isinstance(control, Choice) else value
        return values

    def duration_s(self) -> float | None:
        """The longest of the sources that have an end."""
        ends = [duration for node in self.nodes if (duration := node.duration_s()) is not None]
        return max(ends, default=None)

    def tail_s(self) -> float:
        tails: dict[Node, float] = {}
        for node in self.nodes:
            before = max((tails.get(source, 0.0) for source in node.upstream()), default=0.0)
            tails[node] = before + node.tail_s()
        return max(tails.values())
