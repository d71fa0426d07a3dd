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
    patch.headphones(MaterialHits(pool_size=1, gain_db=-12, name="learned_hits"))
