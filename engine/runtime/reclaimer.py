"""What the audio thread may still be using, by the token that it will give back."""

import itertools
from typing import Any

from treadle.engine.native import Memory, ffi, lib
from treadle.engine.runtime.compiled_graph import CompiledGraph


class Reclaimer:
    """Python never has more out than the ring for their return holds."""

    def __init__(self, engine: Any) -> None:
        self._engine = engine
        self._tokens = itertools.count(1)
        self._graphs: dict[int, CompiledGraph] = {}
        # Each with the token of its graph, since the last one of a node goes back with that.
        self._assets: dict[int, tuple[int, Memory]] = {}
        self._returned = ffi.new("uint64_t[]", lib.TREADLE_RETURN_CAPACITY)

    @property
    def is_full(self) -> bool:
        return bool(len(self._graphs) + len(self._assets) >= lib.TREADLE_RETURN_CAPACITY)

    def lend_graph(self, compiled: CompiledGraph) -> None:
        compiled.pointer.token = next(self._tokens)
        self._graphs[compiled.pointer.token] = compiled

    def lend_asset(self, owner: CompiledGraph, memory: Memory) -> int:
        token = next(self._tokens)
        self._assets[token] = (owner.pointer.token, memory)
        return token

    def take_returned(self) -> list[int]:
        """Tokens to `free`, once the reports that name their graphs have been read."""
        count = lib.treadle_engine_take_returned(self._engine, self._returned, len(self._returned))
        return list(self._returned[0:count])

    def free(self, token: int) -> None:
        self._assets.pop(token, None)
        if retired := self._graphs.pop(token, None):
            retired.close()
            self._assets = {key: held for key, held in self._assets.items() if held[0] != token}

    def free_all(self) -> None:
        """Only when the engine has forgotten them."""
        for token in list(self._graphs):
            self.free(token)

    def keep_up(self) -> None:
        for compiled in self._graphs.values():
            for upkeep in compiled.upkeeps:
                upkeep()

    def end_helpers(self) -> None:
        for compiled in self._graphs.values():
            compiled.close()

    def node_name(self, graph_token: int, index: int) -> str:
        graph = self._graphs[graph_token].graph
        return graph.names[graph.nodes[index]]
