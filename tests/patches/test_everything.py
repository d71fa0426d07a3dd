from collections import Counter

import numpy as np

from tests.support.signals import RATE, rms_db
from treadle import Patch, render
from treadle.engine.graph import Graph
from treadle.patches import everything
from treadle.plugins import Mallets, Phrase


def test_it_holds_what_it_says_and_plays():
    patch = Patch(input_channels=0)
    everything.build(patch)
    kinds = Counter(type(node).__name__ for node in Graph(patch).nodes)
    assert kinds["Binaural"] == 16
    assert {"Footsteps", "Reverb", "Soundscape", "Bike", "Mallets", "Singer"} <= set(kinds)
    result = render(patch, seconds=4)
    assert -35 < rms_db(result.headphones) < -15
    assert result.status.messages == ()


def test_a_phrase_repeats_on_the_sample_without_drift():
    def ticks(patch):
        notes = Phrase([(0.01, 84, 100, 0.05)], repeat_s=1 / 2.3)
        patch.headphones(Mallets(notes, object="woodblock", damping=1))

    loud = np.flatnonzero(abs(render(ticks, seconds=10).headphones[:, 0]) > 1e-4)
    onsets = loud[np.diff(loud, prepend=-RATE) > RATE / 10]
    assert list(onsets - onsets[0]) == [round(turn * RATE / 2.3) for turn in range(23)]
