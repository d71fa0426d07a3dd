"""Decides what each parameter of a new graph starts with, and which go on from the playing graph.

A parameter starts with the value that its patch, a setting or a preset gives, except that:

- a node that is in both graphs keeps its values, unless the user gives others;
- the caller may name more parameters to keep, as the panel does when one setting changes;
- the buses keep their levels and limits, unless the new patch asks for a value that the old one
  did not. Even then a level in decibels does not rise above what the user last set.

Where a new value would replace a kept one, a change that the user made during the load still wins.

The audio thread does the same again on the sample of the swap (`graph_carry_over`), since a timed
change or a MIDI controller may have moved a parameter by then.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from treadle.engine.graph.graph import Graph
from treadle.engine.graph.parameter import Choice, Control, shown_value
from treadle.engine.runtime.parameter_values import ParameterValues

BUSES = ("headphones", "shaker")


class Carry(NamedTuple):
    """A Carry names the parameter of the playing graph from which a parameter of the new graph
    takes its value in a swap.

    The other fields are documented with the C struct `treadle_carry`.
    """

    old_name: str
    only_since: int = 0
    asked: float = math.inf
    user_value: float = math.inf


class Start(NamedTuple):
    """Holds a parameter's initial value in a new graph, and the last value that the
    user gave it.
    """

    number: float
    user_number: float
    carry: Carry | None = None


class Playing(NamedTuple):
    """Holds the graph that is about to be replaced, and its values."""

    graph: Graph
    values: ParameterValues


def is_of_a_bus(name: str) -> bool:
    return name.partition(".")[0] in BUSES


def asked_for(graph: Graph, name: str) -> object:
    """Returns the value that a graph's patch, settings or preset explicitly give the output bus
    parameter `name`, or None if they give it none.
    """
    bus, control = graph.controls[name]
    return graph.given.get(name, bus.values.get(control.name))


def converted(number: float, old: Control, new: Control) -> float | None:
    """Converts a value of the parameter `old` to the nearest valid value of the parameter `new`.

    A number is clamped to the range, and a choice is matched by name. Returns None if there is no
    such value.
    """
    value = shown_value(old, number)
    if isinstance(new, Choice):
        return new.names.index(value) if value in new.names else None
    return None if isinstance(value, str) else min(max(value, new.minimum), new.maximum)


@dataclass(frozen=True)
class CarryOver:
    """Decides which parameter values carry over from the playing graph to a new one, in one swap.

    `kept` names further parameters that keep their values. `ordered` names those that the user has
    set for this very swap, which may raise an output bus's level. `since` is the Host's `mark` from
    when the swap was asked for. `built` is a mark from after the patch's `build`, whose own
    assignments to a playing node must not win over a setting.
    """

    since: int
    kept: Collection[str] = ()
    ordered: Collection[str] = ()
    built: int = 0

    def starts(self, new: Graph, old: Playing | None) -> dict[str, Start]:
        """Returns the initial value of each parameter of `new` that is not driven by a signal."""
        starts = {}
        for name, number in new.starting_numbers().items():
            starts[name] = own = Start(number, new.given.get(name, math.inf))
            if old and (carry := self._carry(name, own, new, old)):
                starts[name] = carried_start(carry, own, new.controls[name][1], old)
        return starts

    def _carry(self, name: str, own: Start, new: Graph, old: Playing) -> Carry | None:
        node, control = new.controls[name]
        if new is old.graph or name in self.kept:
            return Carry(name)
        if not is_of_a_bus(name):
            if node not in old.graph.names:
                return None
            old_name = f"{old.graph.names[node]}.{control.name}"
            since = max(self.since, self.built) if name in new.given else 0
            return Carry(old_name, only_since=since)
        if name in self.ordered:
            return Carry(name, only_since=self.since)
        if asked_for(new, name) in (None, asked_for(old.graph, name)):
            return Carry(name)
        if name.endswith("_db"):
            return Carry(name, asked=own.number, user_value=own.user_number)
        return Carry(name, only_since=self.since)


def carried_start(carry: Carry, own: Start, control: Control, old: Playing) -> Start:
    """Returns the initial value that a parameter of the new graph inherits from the playing graph.

    It is `own` if the playing graph has no valid value for it at this moment.
    """
    name = carry.old_name
    if name not in old.values.states:
        return own
    if carry.only_since and not old.values.was_set_since(name, carry.only_since):
        return own._replace(carry=carry)
    user_number = old.values.user_number(name)
    if math.isinf(carry.asked):
        number = converted(old.values.number(name), old.graph.controls[name][1], control)
    else:
        number = min(carry.asked, user_number)
    if number is None:
        return own._replace(carry=carry)
    return Start(number, min(carry.user_value, user_number), carry)
