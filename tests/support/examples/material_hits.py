import functools

import numpy as np

from treadle.plugins import MaterialHits

CONTROL = [
    (0.2003, "learned_hits.strike", 1),
    (0.3001, "learned_hits.material", "glass"),
    # The second finds the pool empty.
    *((0.4001 + 0.0107 * number, "learned_hits.strike", 0.7) for number in range(2)),
    (0.5001, "learned_hits.gain_db", -20),
    (1.5001, "learned_hits.strike", 1),
]


def add(patch, folder):
    hits = MaterialHits(pool_size=1, gain_db=-12, name="learned_hits")
    # Renders that are compared ask for the same hits. test_hit_node.py makes them anew each time.
    hit = hits._generator.hit
    made = functools.cache(lambda shares, *others: hit(np.float32(shares), *others))
    hits._generator.hit = lambda shares, *others: made(tuple(shares), *others)
    patch.headphones(hits)
