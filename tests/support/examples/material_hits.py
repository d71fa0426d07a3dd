"""Holds the example of MaterialHits."""

import functools

import numpy as np

from treadle.plugins import MaterialHits

CONTROL = [
    (0.2003, "learned_hits.strike", 1),
    (0.3001, "learned_hits.material", "glass"),
    # The second of these strikes finds the pool empty.
    *((0.4001 + 0.0107 * number, "learned_hits.strike", 0.7) for number in range(2)),
    (0.5001, "learned_hits.gain_db", -20),
    (1.5001, "learned_hits.strike", 1),
]


def add(patch, folder):
    """Adds MaterialHits with a pool of one hit."""
    hits = MaterialHits(pool_size=1, gain_db=-12, name="learned_hits")
    # Renders that are compared ask for the same hits, so a cache saves time. test_hit_node.py
    # makes them anew each time.
    hit = hits._generator.hit
    made = functools.cache(lambda fractions, *others: hit(np.float32(fractions), *others))
    hits._generator.hit = lambda fractions, *others: made(tuple(fractions), *others)
    patch.headphones(hits)
