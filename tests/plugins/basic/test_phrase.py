"""Tests the timing of a Phrase that repeats."""

import numpy as np
import pytest

from benchmarks.shared.signals import RATE
from treadle import Patch, TreadleError, render
from treadle.plugins import Mallets, Phrase


def test_a_phrase_repeats_on_the_sample_without_drift():
    def ticks(patch):
        notes = Phrase([(0.01, 84, 100, 0.05)], repeat_s=1 / 2.3)
        patch.headphones(Mallets(notes, object="woodblock", damping=1))

    loud = np.flatnonzero(abs(render(ticks, seconds=10).headphones[:, 0]) > 1e-4)
    onsets = loud[np.diff(loud, prepend=-RATE) > RATE / 10]
    assert list(onsets - onsets[0]) == [round(cycle * RATE / 2.3) for cycle in range(23)]


def test_a_last_note_may_end_as_the_phrase_repeats_but_no_later():
    Phrase([(0.1, 60, 100, 0.2)], repeat_s=0.3)
    with pytest.raises(TreadleError, match=r"lasts 0\.31 s"):
        Phrase([(0.1, 60, 100, 0.21)], repeat_s=0.3)


def test_notes_that_fill_a_turn_of_no_whole_frames_sound_the_same_at_any_block_size():
    cycle_s, patch = 1000.6 / RATE, Patch()
    notes = Phrase([(0, 84, 100, cycle_s)], repeat_s=cycle_s)
    patch.headphones(Mallets(notes, object="woodblock", damping=1))
    single, usual = (render(patch, seconds=0.3, block_frames=size).headphones for size in (1, 256))
    np.testing.assert_allclose(single, usual, atol=1e-5)
