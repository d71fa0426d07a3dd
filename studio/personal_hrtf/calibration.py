"""Runs one listener's comparisons of HRTF sets, and saves them to a file after every answer."""

import functools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from treadle.engine.errors import TreadleError, checked_integer
from treadle.engine.files.array_archive import ArrayFormat
from treadle.plugins.binaural import Hrtf
from treadle.plugins.binaural.sphere import Floats
from treadle.studio.personal_hrtf.cues import hrtf_of
from treadle.studio.personal_hrtf.generator import Blender, Generator
from treadle.studio.personal_hrtf.optimiser import RATINGS, Optimiser
from treadle.studio.personal_hrtf.route import STOPS, Route
from treadle.studio.personal_hrtf.space import Space

FORMAT = ArrayFormat("file of answers", 1, "treadle hrtf calibrate", max_bytes=2**28)
# A blend's weights sum to 1, and only a damaged file has one beyond this.
MAX_BLEND_WEIGHT = 1e3


@dataclass(frozen=True, eq=False)
class Pair:
    """A Pair is one A/B comparison: two HRTF sets, each of which renders the same sound moving
    along the same `route` around the head.

    `number` counts from 1.
    """

    number: int
    route: Route
    blends: tuple[Floats, Floats]
    generator: Blender

    @functools.cached_property
    def a(self) -> Hrtf:
        """Returns the first HRTF set, which is generated on first use."""
        return generated_set(self.generator, self.blends[0], "A")

    @functools.cached_property
    def b(self) -> Hrtf:
        """Returns the second HRTF set, which is generated on first use."""
        return generated_set(self.generator, self.blends[1], "B")


class Answer(NamedTuple):
    """An Answer records one A/B comparison: the sound's route, the blend weights that generated the
    HRTF sets A and B, and the listener's rating.
    """

    route: Route
    a: Floats
    b: Floats
    rating: int


def generated_set(generator: Blender, blend: Floats, name: str) -> Hrtf:
    """Returns the HRTF set that the generator makes from `blend`, a vector of weights over the
    measured subjects that it was trained on.
    """
    return hrtf_of(generator.cues(blend), generator.directions_deg, name, generator.credit)


class Calibration:
    """A Calibration personalises HRTFs by A/B comparisons: it proposes pairs of HRTF sets, and
    estimates the listener's own set from their ratings.

    It resumes from the answers in `path`, if that file exists. Without a path nothing is stored.

    `model` is a file from `treadle hrtf train`, to use in place of the built-in one. `seed` chooses
    the test sound's routes in a new calibration. Use it from one thread at a time.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        model: str | os.PathLike[str] | Blender | None = None,
        seed: int = 0,
    ) -> None:
        self.path = None if path is None else Path(path)
        self.generator = model if isinstance(model, Blender) else Generator.load(model)
        self.seed = checked_integer("seed", seed, 0, 2**63)
        self._answers: list[Answer] = []
        if self.path and os.path.lexists(self.path):
            self._read(self.path)
        self._space = Space(self.generator)
        self._learn_afresh()

    @property
    def answered(self) -> int:
        """Returns the number of comparisons that have been answered."""
        return len(self._answers)

    @property
    def certainty(self) -> float:
        """Returns the fraction, from 0 to 1, of the prior variance of the listener's HRTFs that the
        answers have removed.
        """
        return self._optimiser.certainty()

    @property
    def pair(self) -> Pair:
        """Returns the comparison to be answered. It is the same again after `undo` or a restart."""
        return self._pair

    def answer(self, rating: int) -> None:
        """Records and saves the rating of the current pair, and moves on to the next.

        The rating says which HRTF set makes the sound follow its route better: 1 is A by much, 2 is
        A, 3 is neither, 4 is B, and 5 is B by much.
        """
        rating = checked_integer("the rating", rating, 1, RATINGS)
        answer = Answer(self._pair.route, *self._pair.blends, rating)
        self._keep([*self._answers, answer])
        self._optimiser.learn(*answer)
        self._propose()

    def undo(self) -> None:
        """Removes the last answer, so that its pair is asked again."""
        if not self._answers:
            raise TreadleError("there is no answer to undo.")
        self._keep(self._answers[:-1])
        self._learn_afresh()

    def best(self) -> Hrtf:
        """Returns the HRTF set that best fits the answers so far.

        Before the first answer, that is the average of the measured subjects.
        """
        return generated_set(self.generator, self._optimiser.best(), "personal")

    def _learn_afresh(self) -> None:
        """Rebuilds the optimiser from all the answers, and proposes the next pair."""
        self._optimiser = Optimiser(self._space)
        for answer in self._answers:
            self._optimiser.learn(*answer)
        self._propose()

    def _propose(self) -> None:
        """Chooses the next pair, which depends only on the seed and the answers so far."""
        random = np.random.default_rng([self.seed, self.answered])
        route, blends = Route.drawn(random), self._optimiser.propose(random)
        self._pair = Pair(self.answered + 1, route, blends, self.generator)

    def _keep(self, answers: list[Answer]) -> None:
        """Saves these answers and makes them the present ones.

        If the file cannot be written, nothing changes.
        """
        if self.path:
            arrays = {
                "stops_deg": np.array([it.route.stops_deg for it in answers], np.int16),
                "blends": np.array([(it.a, it.b) for it in answers]),
                "ratings": np.array([it.rating for it in answers], np.int8),
            }
            header = {"generator": self.generator.fingerprint, "seed": self.seed}
            FORMAT.save(self.path, header, arrays)
        self._answers = answers

    def _read(self, path: Path) -> None:
        """Loads the seed and the answers from a file, which must be for the same generator."""
        with FORMAT.reading(path) as (header, stored):
            if header["generator"] != self.generator.fingerprint:
                raise TreadleError(
                    f"the answers in {path} are for another generator. Give the same --model as "
                    "before, or start afresh under another name."
                )
            self.seed, ratings = int(header["seed"]), stored["ratings"].astype(int).tolist()
            stops = stored["stops_deg"].astype(int).reshape(len(ratings), STOPS, 2).tolist()
            blends = stored["blends"].astype(float).reshape(len(ratings), 2, self.generator.heads)
            in_range = self.seed >= 0 and all(1 <= rating <= RATINGS for rating in ratings)
            if not (in_range and (np.abs(blends) < MAX_BLEND_WEIGHT).all()):
                raise ValueError(path)
            self._answers = [
                Answer(Route(tuple(map(tuple, route))), a, b, rating)
                for route, (a, b), rating in zip(stops, blends, ratings, strict=True)
            ]
