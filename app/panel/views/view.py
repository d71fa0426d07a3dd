"""Declares the base class of the panel's views, which show more than controls and meters."""

from dataclasses import dataclass
from typing import ClassVar, TypeVar

from treadle.engine.graph.graph import Graph
from treadle.engine.graph.node import Node
from treadle.engine.native import Samples
from treadle.engine.runtime.status import Event, Reading
from treadle.panel.commands import Json
from treadle.panel.patch_selector import PatchSelector

AnyNode = TypeVar("AnyNode", bound=Node)


@dataclass(frozen=True, kw_only=True)
class Activity:
    """Holds what the engine has reported since the panel's last update: footsteps, sounds rejected
    as not footsteps, kernels' display values (`readings`) and levels.

    `traces` holds each node's peak levels, in order of time.
    """

    events: list[Event]
    rejections: list[Event]
    readings: list[Reading]
    traces: dict[str, Samples]


class View:
    """A View is the server's side of one tab of the browser page. A script of the same name draws
    it.

    One thread calls all the methods that return data to show. Its commands are called from other
    threads.
    """

    name: ClassVar[str]

    def __init__(self, selector: PatchSelector) -> None:
        self._selector = selector

    def layout(self, graph: Graph) -> Json | None:
        """Returns the data that stays fixed while this graph plays, or None to hide the view."""
        return {}

    def frame(self, activity: Activity) -> Json | None:
        """Returns the values that the page redraws in every frame."""
        return None

    def state(self) -> Json | None:
        """Returns the view's lasting state, which a page that opens later is sent too."""
        return None

    def topics(self) -> Json:
        """Returns the view's state as named parts. A part is sent again, whole, when it changes."""
        return {self.name: self.state()}

    def interrupt(self) -> None:
        """Asks a slow command that is running to return soon."""

    def close(self) -> None:
        """Releases what the view holds, when the panel stops."""


def first(kind: type[AnyNode], graph: Graph) -> AnyNode | None:
    """Returns the graph's first node of this class, or None."""
    return next((node for node in graph.nodes if isinstance(node, kind)), None)
