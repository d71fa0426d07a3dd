"""The sources around the head."""

from treadle.engine.graph.graph import Graph
from treadle.panel.commands import Json
from treadle.panel.views.view import View, first
from treadle.plugins import Binaural, Head

MAX_SOURCES = 64


class Space(View):
    name = "binaural"

    def layout(self, graph: Graph) -> Json | None:
        sources = [graph.names[node] for node in graph.nodes if isinstance(node, Binaural)]
        head = first(Head, graph)
        if not sources:
            return None
        return {"sources": sources[:MAX_SOURCES], "head": graph.names[head] if head else None}
