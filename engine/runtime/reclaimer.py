"""Defers the freeing of graphs and assets until the audio thread has retired them."""

import itertools
from typing import Any

from treadle.engine.native import Memory, ffi, lib
from treadle.engine.runtime.compiled_graph import CompiledGraph


class Reclaimer:
    """Keeps alive what the audio thread may be using, each under a token.

    The audio thread sends a token back through a ring when it has finished with the memory. No
    more may be in use than that ring holds.
    """

    def __init__(self, engine: Any) -> None:
        self._engine = engine
        self._tokens = itertools.count(1)
        self.graphs: dict[int, CompiledGraph] = {}
        # Each is held with the token of its graph, since a node's last asset retires with that.
        self._assets: dict[int, tuple[int, Memory]] = {}
        self._retired = ffi.new("uint64_t[]", lib.TREADLE_RETIRED_CAPACITY)

    @property
    def is_full(self) -> bool:
        return bool(len(self.graphs) + len(self._assets) >= lib.TREADLE_RETIRED_CAPACITY)

    def keep_graph(self, compiled: CompiledGraph) -> None:
        compiled.pointer.token = next(self._tokens)
        self.graphs[compiled.pointer.token] = compiled

    def keep_asset(self, owner: CompiledGraph, memory: Memory) -> int:
        """Keeps an asset's memory until it or its graph is retired, and returns its token."""
        token = next(self._tokens)
        self._assets[token] = (owner.pointer.token, memory)
        return token

    def take_retired(self) -> list[int]:
        """Returns the tokens of the graphs and assets that the audio thread has finished with.

        Pass each to `free`, but only after reading the pending reports, which may name those
        graphs.
        """
        count = lib.treadle_engine_take_retired(self._engine, self._retired, len(self._retired))
        return list(self._retired[0:count])

    def free(self, token: int) -> None:
        """Frees a retired asset, or closes a retired graph and frees it with its assets."""
        self._assets.pop(token, None)
        if retired := self.graphs.pop(token, None):
            retired.close()
            self._assets = {key: held for key, held in self._assets.items() if held[0] != token}
