"""Runs a listening test on the patch `walk`, without telling the page what is playing."""

from treadle.engine.errors import TreadleError
from treadle.engine.graph.graph import Graph
from treadle.panel.commands import Json, slow_command
from treadle.panel.patch_selector import PatchSelector
from treadle.panel.views.view import View
from treadle.patch_sources import Recipe
from treadle.studio.grounds.listening_test import GROUNDS, PLACES, Answer, ListeningTest

PATCH = "walk"
# A listener's own floor and ears apply in the test too.
KEPT_SETTINGS = ("calibration", "hrtf")
BETWEEN_TRIALS_S = 0.4


class Listening(View):
    """Runs a blind listening test in which a listener identifies the ground under synthesised
    footsteps and rates the sound.
    """

    name = "listening"

    def __init__(self, selector: PatchSelector) -> None:
        super().__init__(selector)
        self._test: ListeningTest | None = None
        self._uses_floor = False
        # The index of the trial that can be heard. The next takes a while to build.
        self._playing: int | None = None

    def layout(self, graph: Graph) -> Json:
        """Returns whether the device has microphones, so that the listener can walk."""
        return {"has_floor": self._selector.session.backend.usable_mics > 0}

    def state(self) -> Json:
        """Returns the listening test's phase ("idle", "trial" or "results"), with the number of
        stimuli answered and, at the end, the results.
        """
        state: Json = {"grounds": GROUNDS, "places": PLACES, "phase": "idle"}
        if not (test := self._test):
            return state
        state |= {"trials": len(test.trials), "file": test.path.name}
        if self._selector.is_overridden_by(self.name) and self._playing is not None:
            trial = {"answered": self._playing, "uses_floor": self._uses_floor}
            return state | trial | {"phase": "trial"}
        results = {"answered": len(test.answers), "results": test.results()}
        return state | results | {"phase": "results"}

    @slow_command
    def begin(self, listener: str, conditions: list[str], uses_floor: bool) -> None:
        """Starts a listening test under these experimental conditions, and plays the first
        stimulus.

        The answers go to a new CSV file. With `uses_floor` the listener walks on the floor, if it
        has microphones, in place of the simulated walker.
        """
        self._selector.refuse_if_overridden()
        path = self._selector.folder.new_file("listening-test", ".csv")
        test = ListeningTest(path, listener, conditions)
        self._uses_floor = uses_floor and self._selector.session.backend.usable_mics > 0
        self._test, self._playing = test, None
        self._present(test)

    @slow_command
    def answer(
        self, trial: int, ground: str, place: str, realism: int, quality: int, comment: str
    ) -> None:
        """Saves the listener's answers about the current stimulus, and plays the next one or ends
        the listening test.
        """
        test = self._test
        if not test or not self._selector.is_overridden_by(self.name) or trial != len(test.answers):
            raise TreadleError("that trial has been answered already.")
        self._selector.refuse_if_unheard()
        test.answer(Answer(ground, place, realism, quality, comment))
        if len(test.answers) < len(test.trials):
            self._present(test)
        else:
            self.stop()

    @slow_command
    def stop(self) -> None:
        """Ends the test and returns to the user's patch."""
        self._selector.end_override(self.name)

    def _present(self, test: ListeningTest) -> None:
        """Plays the listening test's first unanswered stimulus. If that fails, the test
        is stopped.
        """
        trial, playing = test.trials[len(test.answers)], self._selector.recipe
        own = playing.settings if playing.source == PATCH else {}
        settings = {
            **{name: own[name] for name in KEPT_SETTINGS if name in own},
            "surface": trial.ground,
            "soundscape": trial.soundscape,
            "walker": not self._uses_floor,
        }
        try:
            self._selector.start_override(self.name, Recipe(PATCH, settings), BETWEEN_TRIALS_S)
        except BaseException:  # or the next answer would be about the last trial's sound
            self.stop()
            raise
        self._playing = len(test.answers)
