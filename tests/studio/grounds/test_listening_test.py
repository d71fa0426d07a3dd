"""Tests the listening test's trials, its results and its CSV file."""

from collections import Counter

import pytest

from treadle import TreadleError
from treadle.plugins.soundscape.node import scenes
from treadle.studio.grounds.listening_test import GROUNDS, SCENE_OF, Answer, ListeningTest, as_cell


def test_the_trials_are_the_papers_twice_over_in_a_new_order(tmp_path):
    first, second = (
        ListeningTest(tmp_path / "a.csv", "", ["conflicting", "none", "matching"]).trials
        for _ in range(2)
    )
    assert Counter(t.condition for t in first) == {"none": 10, "matching": 10, "conflicting": 12}
    assert set(Counter(first).values()) == {2}
    assert first != second
    for trial in first:
        assert trial.ground in GROUNDS
        assert trial.soundscape in (scenes() if trial.condition != "none" else [None])
        assert (SCENE_OF[trial.ground] == trial.soundscape) == (trial.condition == "matching")


def test_ratings_are_averaged_over_right_answers_alone(tmp_path):
    test, seen = ListeningTest(tmp_path / "a.csv", "", ["none"]), set()
    for trial in test.trials:
        heard, rating = ("unknown", 1) if trial in seen else (trial.ground, 6)
        test.answer(Answer(heard, "none", rating, max(rating - 2, 1), ""))
        seen.add(trial)
    assert test.results()["none"][0] == {
        "ground": "sand",
        "heard": {"sand": 1, "unknown": 1},
        "correct": 0.5,
        "realism": 6,
        "quality": 4,
    }


@pytest.mark.parametrize("text", ["=1+1", "+1", "-2", "@a", "\t=1", " =1", "007", "3/4", "\uff1d1"])
def test_text_that_a_spreadsheet_would_interpret_is_marked(text):
    assert as_cell(text) == f"'{text.strip()}"
    assert as_cell("two\nlines") == "two lines"


def test_an_answer_that_cannot_be_saved_can_be_given_again(tmp_path):
    test = ListeningTest(tmp_path / "later" / "a.csv", "", ["none"])
    with pytest.raises(TreadleError, match="does not exist"):
        test.answer(Answer("sand", "none", 1, 1, ""))
    assert not test.answers
    with pytest.raises(TreadleError, match="realism"):
        Answer("sand", "none", 8, 1, "")
    with pytest.raises(TreadleError, match="unknown condition"):
        ListeningTest(tmp_path / "a.csv", "", [])
