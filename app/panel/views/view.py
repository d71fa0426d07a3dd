"""What the panel shows beyond controls and meters. Each has a script of its name."""

from dataclasses import dataclass
from typing import ClassVar, TypeVar

from treadle.engine.graph.graph import Graph
from treadle.engine.graph.node import Node
from treadle.engine.native import Samples
from treadle.engine.runtime.status import Event, Reading
from treadle.panel.commands import Json
from treadle.panel.patch_selector import Stage

AnyNode = TypeVar("AnyNode", bound=Node)


@dataclass(frozen=True, kw_only=True)
class Moment:
    """What has happened since the last one. `traces` are each node's peaks, in order of time."""

    events: list[Event]
    rejections: list[Event]
    readings: list[Reading]
    traces: dict[str, Samples]


class View:
    """One thread asks for all that it shows, and its commands come from others."""

    name: ClassVar[str]

    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    def layout(self, graph: Graph) -> Json | None:
        """What stays as it is while this graph plays; None if the view is not for it."""
        return {}

    def frame(self, moment: Moment) -> Json | None:
        """What moves."""
        return None

    def state(self) -> Json | None:
        """What a page that opens later must know too."""
        return None

    def topics(self) -> Json:
        """Each is sent again whenever any of it changes."""
        return {self.name: self.state()}

    def interrupt(self) -> None:
        """Asks a slow command that is running to return soon."""

    def close(self) -> None:
        """When the panel stops."""


def first(kind: type[AnyNode], graph: Graph) -> AnyNode | None:
    return next((node for node in graph.nodes if isinstance(node, kind)), None)
