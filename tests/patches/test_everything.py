"""Tests the `everything` patch."""

from collections import Counter

from benchmarks.shared.signals import rms_db
from treadle import Patch, render
from treadle.engine.graph.graph import Graph
from treadle.patches import everything


def test_it_holds_what_it_says_and_plays():
    patch = Patch(input_channels=0)
    everything.build(patch)
    kinds = Counter(type(node).__name__ for node in Graph(patch).nodes)
    assert kinds["Binaural"] == 16
    assert {"Footsteps", "Reverb", "Soundscape", "Bike", "Mallets", "Singer"} <= set(kinds)
    result = render(patch, seconds=4)
    assert -35 < rms_db(result.headphones) < -15
    assert result.status.messages == ()
