"""Implements the panel's view of binaural sources around the listener's head."""

from treadle.engine.graph.graph import Graph
from treadle.panel.commands import Json
from treadle.panel.views.view import View, first
from treadle.plugins import Binaural, Head

MAX_SOURCES = 64


class SpaceView(View):
    """Shows the patch's Binaural sources around the head, where they can be dragged."""

    name = "binaural"

    def layout(self, graph: Graph) -> Json | None:
        """Returns the names of the graph's Binaural sources and of its Head node, or None if it has
        no such source.
        """
        sources = [graph.names[node] for node in graph.nodes if isinstance(node, Binaural)]
        head = first(Head, graph)
        if not sources:
            return None
        return {"sources": sources[:MAX_SOURCES], "head": graph.names[head] if head else None}
