"""Keeps queues of pre-generated impact sounds full, for the MaterialHits kernel to play from."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.native import Memory, Samples, ffi, lib

REFILL_INTERVAL_S = 0.01


class Pools:
    """Holds `count` queues (pools) of `size` pre-generated impact sounds, for the kernel to play.

    `make(pool_index, hit_index)` generates one sound. All pools start full.
    """

    def __init__(self, make: Callable[[int, int], Samples], count: int, size: int) -> None:
        # Its own memory, since the worker may outlast the graph by one hit.
        self._make, self._memory, self._stopped = make, Memory(), threading.Event()
        firsts = [make(number, 0) for number in range(count)]
        self.pointer: Any = self._memory.new("treadle_hit_pool[]", count)
        for pool, first in zip(self.pointer, firsts, strict=True):
            pool.hits = self._memory.zeros(2 * size * first.nbytes, "float *")
            pool.size, pool.hit_frames = size, len(first)
            add(pool, first)
        self.refill()

    def refill(self) -> None:
        """Generates hits until every pool is full, for the emptiest pool first."""
        while not self._stopped.is_set():
            rooms = [lib.treadle_hit_pool_room(ffi.addressof(pool)) for pool in self.pointer]
            number = int(np.argmax(rooms))
            if rooms[number] == 0:
                return
            add(self.pointer[number], self._make(number, self.pointer[number].made))

    def start_worker(self, on_failure: Callable[[TreadleError], None]) -> None:
        """Starts a thread that refills the pools until `stop`, or until making a hit fails."""

        def work() -> None:
            try:
                while not self._stopped.wait(REFILL_INTERVAL_S):
                    self.refill()
            except TreadleError as error:
                on_failure(error)

        threading.Thread(target=work, name="treadle-hits", daemon=True).start()

    def stop(self) -> None:
        """Tells the worker thread to end, without waiting for it."""
        self._stopped.set()


def add(pool: Any, hit: Samples) -> None:
    """Copies a hit into a `treadle_hit_pool` that has room for it."""
    assert len(hit) == pool.hit_frames
    lib.treadle_hit_pool_add(ffi.addressof(pool), ffi.from_buffer("float[]", hit))
