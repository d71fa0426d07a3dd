"""The calibration of a personal HRTF: pairs to compare, ratings, and the result as a SOFA file."""

from typing import TYPE_CHECKING

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.graph.graph import Graph
from treadle.panel.commands import Json, slow_command
from treadle.panel.patch_selector import Stage
from treadle.panel.views.view import View
from treadle.patch_sources import Recipe

if TYPE_CHECKING:
    from treadle.studio.personal_hrtf.calibration import Calibration

ANSWERS = ("*.answers",)
ROUTE_POINTS = 121
SETTING = "hrtf"


class Ears(View):
    name = "ears"

    def __init__(self, stage: Stage) -> None:
        super().__init__(stage)
        self._calibration: Calibration | None = None
        self._comparison: Json = {}
        self._exported: str | None = None

    def layout(self, graph: Graph) -> Json:
        return {
            "saved": self._stage.folder.names(ANSWERS),
            "usable": self._stage.has_setting(SETTING),
        }

    def state(self) -> Json:
        is_running = self._stage.is_lent_to(self.name)
        return {"exported": self._exported, "comparison": self._comparison if is_running else None}

    @slow_command
    def begin(self, saved: str | None) -> None:
        """Goes on from a file of answers in the folder, or starts a new one."""
        from treadle.studio.personal_hrtf.calibration import Calibration

        folder = self._stage.folder
        path = (
            folder.new_file("ears", ".answers") if saved is None else folder.listed(saved, ANSWERS)
        )
        calibration = Calibration(path)
        self._present(calibration, "ab")
        self._calibration, self._exported = calibration, None

    @slow_command
    def play(self, sides: str) -> None:
        self._present(self._running(), sides)

    @slow_command
    def answer(self, number: int, rating: int) -> None:
        calibration = self._running()
        if number != calibration.pair.number:
            raise TreadleError("that pair has been answered already.")
        self._stage.refuse_if_unheard()
        calibration.answer(rating)
        self._present(calibration, "ab")

    @slow_command
    def undo(self) -> None:
        self._running().undo()
        self.play("ab")

    @slow_command
    def stop(self) -> None:
        self._stage.give_back(self.name)

    @slow_command
    def export(self) -> None:
        """The best set so far, which ends the comparisons for now."""
        path = self._stage.folder.new_file("ears", ".sofa")
        self._running().best().save(path)
        self._exported = path.name
        self.stop()

    def _running(self) -> "Calibration":
        if not (self._calibration and self._stage.is_lent_to(self.name)):
            raise TreadleError("no calibration is running: begin or resume one.")
        return self._calibration

    def _present(self, calibration: "Calibration", sides: str) -> None:
        from treadle.studio.personal_hrtf.playback import PAUSE_S, stimulus

        route = calibration.pair.route
        self._stage.borrow(self.name, Recipe(stimulus(calibration.pair, sides)))
        host = self._stage.run.host
        first_s, turn_s = host.frame / host.rate_hz + PAUSE_S, PAUSE_S + route.duration_s
        times_s = np.linspace(0, route.duration_s, ROUTE_POINTS)
        self._comparison = {
            "number": calibration.pair.number,
            "certainty": calibration.certainty,
            "in_words": str(route),
            "route_deg": route.directions_deg(times_s).round(1).tolist(),
            "duration_s": route.duration_s,
            "starts_s": {side: first_s + turn * turn_s for turn, side in enumerate(sides)},
        }
