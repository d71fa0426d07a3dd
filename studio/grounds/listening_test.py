"""Runs a listening test of which ground people hear, and how real it seems, with and without a
soundscape.

The stimuli and questions follow experiment 2 of Nordahl, Turchet and Serafin (2011).
"""

import csv
import random
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from treadle.engine.errors import TreadleError, checked_integer, unknown_name
from treadle.engine.files.atomic_write import writing
from treadle.plugins.footsteps.presets import Ground

FORMAT = 1
UNKNOWN, NO_PLACE = "unknown", "none"
SCENE_OF = {
    "sand": "beach",
    "gravel": "farm",
    "snow": "ski_slope",
    "underbrush": "forest",
    "leaves": "park",
}
FAR_APART = ("sand", "snow", "underbrush")
STIMULI: dict[str, list[tuple[str, str | None]]] = {
    "none": [(ground, None) for ground in SCENE_OF],
    "matching": list(SCENE_OF.items()),
    "conflicting": [(a, SCENE_OF[b]) for a in FAR_APART for b in FAR_APART if a != b],
}
REPEATS = 2
# More answers are offered than are played, so that elimination does not help.
GROUNDS = (*Ground.built_in, UNKNOWN)
PLACES = (*sorted(SCENE_OF.values()), NO_PLACE, UNKNOWN)
MAX_RATING = 7
MAX_TEXT = 2000


@dataclass(frozen=True)
class Trial:
    """Describes one stimulus of the test: a ground, its soundscape if any, and the condition that
    they belong to."""

    condition: str
    ground: str
    soundscape: str | None


@dataclass(frozen=True)
class Answer:
    """Holds a listener's checked answer to one trial: the ground and place heard, two ratings from
    1 to 7, and a comment."""

    ground: str
    place: str
    realism: int
    quality: int
    comment: str

    def __post_init__(self) -> None:
        for kind, name, known in (("ground", self.ground, GROUNDS), ("place", self.place, PLACES)):
            if name not in known:
                raise unknown_name(kind, name, known)
        checked_integer("realism", self.realism, 1, MAX_RATING)
        checked_integer("quality", self.quality, 1, MAX_RATING)
        as_cell(self.comment)


def as_cell(text: str) -> str:
    """Returns a listener's text as one line that is safe in a CSV cell.

    A leading apostrophe keeps a spreadsheet from taking it for a formula, a number or a date.
    """
    if len(text) > MAX_TEXT:
        raise TreadleError(f"that text has over {MAX_TEXT} characters: shorten it.")
    text = "".join(letter if letter.isprintable() else " " for letter in text).strip()
    return f"'{text}" if text and not text[0].isalpha() else text


class ListeningTest:
    """Holds one listener's shuffled trials and the answers so far.

    Every answer is written to the CSV file `path` at once, and cannot be changed.
    """

    def __init__(self, path: Path, listener: str, conditions: Sequence[str]) -> None:
        for condition in conditions or [""]:
            if condition not in STIMULI:
                raise unknown_name("condition", condition, STIMULI)
        self.path, self._listener = path, as_cell(listener)
        chosen = [name for name in STIMULI if name in conditions]
        self.trials = [Trial(name, *stimulus) for name in chosen for stimulus in STIMULI[name]]
        self.trials *= REPEATS
        random.SystemRandom().shuffle(self.trials)
        self.answers: list[Answer] = []

    def answer(self, answer: Answer) -> None:
        """Records the answer to the next trial, and writes the file again with it."""
        answers = [*self.answers, answer]
        rows = [
            {
                "listener": self._listener,
                "trial": number,
                "condition": trial.condition,
                "ground": trial.ground,
                "soundscape": trial.soundscape or NO_PLACE,
                "heard_ground": given.ground,
                "correct": int(given.ground == trial.ground),
                "heard_place": given.place,
                "realism": given.realism,
                "quality": given.quality,
                "comment": as_cell(given.comment),
                "format": FORMAT,
            }
            for number, (trial, given) in enumerate(zip(self.trials, answers, strict=False), 1)
        ]
        # The byte order mark tells Excel that it is UTF-8. Quoting keeps a cell whole
        # where ; is the separator.
        with (
            writing(self.path) as scratch,
            scratch.open("w", encoding="utf-8-sig", newline="") as file,
        ):
            writer = csv.DictWriter(file, list(rows[0]), quoting=csv.QUOTE_NONNUMERIC)
            writer.writeheader()
            writer.writerows(rows)
        self.answers = answers

    def results(self) -> dict[str, list[dict[str, Any]]]:
        """Returns a confusion matrix for each condition, as a row for each ground that was played.

        As in Nordahl, Turchet and Serafin (2011), realism and quality are means over the correct
        answers alone.
        """
        given: dict[str, dict[str, list[Answer]]] = {name: {} for name in STIMULI}
        for trial, answer in zip(self.trials, self.answers, strict=False):
            given[trial.condition].setdefault(trial.ground, []).append(answer)
        return {
            condition: [summary(ground, rows[ground]) for ground in SCENE_OF if ground in rows]
            for condition, rows in given.items()
            if rows
        }


def summary(ground: str, answers: list[Answer]) -> dict[str, Any]:
    """Returns the confusion matrix row for one ground: how often each ground was answered, the
    fraction of correct answers, and the mean realism and quality of the correct answers.
    """
    right = [answer for answer in answers if answer.ground == ground]
    return {
        "ground": ground,
        "heard": dict(Counter(answer.ground for answer in answers)),
        "correct": len(right) / len(answers),
        "realism": statistics.mean(answer.realism for answer in right) if right else None,
        "quality": statistics.mean(answer.quality for answer in right) if right else None,
    }
