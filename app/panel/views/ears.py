"""Implements the panel's view that calibrates a personal HRTF and exports it as a SOFA file."""

from typing import TYPE_CHECKING

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.graph.graph import Graph
from treadle.panel.commands import Json, slow_command
from treadle.panel.patch_selector import PatchSelector
from treadle.panel.views.view import View
from treadle.patch_sources import Recipe

if TYPE_CHECKING:
    from treadle.studio.personal_hrtf.calibration import Calibration

ANSWERS = ("*.answers",)
ROUTE_POINTS = 121
SETTING = "hrtf"


class EarsView(View):
    """Finds a listener's HRTFs from their ratings of pairs of moving sounds."""

    name = "ears"

    def __init__(self, selector: PatchSelector) -> None:
        super().__init__(selector)
        self._calibration: Calibration | None = None
        self._comparison: Json = {}
        self._exported: str | None = None

    def layout(self, graph: Graph) -> Json:
        """Returns the files of saved HRTF calibrations that can be resumed, and whether the patch
        has an `hrtf` setting.
        """
        return {
            "saved": self._selector.folder.names(ANSWERS),
            "usable": self._selector.has_setting(SETTING),
        }

    def state(self) -> Json:
        """Returns the paired comparison in progress, and the name of the last exported
        SOFA file.
        """
        is_running = self._selector.is_overridden_by(self.name)
        return {"exported": self._exported, "comparison": self._comparison if is_running else None}

    @slow_command
    def begin(self, saved: str | None) -> None:
        """Starts an HRTF calibration by paired comparisons, or resumes the one in the
        file `saved`.
        """
        from treadle.studio.personal_hrtf.calibration import Calibration

        folder = self._selector.folder
        path = (
            folder.new_file("ears", ".answers") if saved is None else folder.listed(saved, ANSWERS)
        )
        calibration = Calibration(path)
        self._present(calibration, "ab")
        self._calibration, self._exported = calibration, None

    @slow_command
    def play(self, sides: str) -> None:
        """Replays sound A, sound B or both of the current comparison: `sides` is "a",
        "b" or "ab".
        """
        self._present(self._running(), sides)

    @slow_command
    def answer(self, number: int, rating: int) -> None:
        """Records the listener's rating of comparison `number`, and plays the next pair of sounds.

        `rating` runs from 1 (A is better) to 5 (B is better).
        """
        calibration = self._running()
        if number != calibration.pair.number:
            raise TreadleError("that pair has been answered already.")
        self._selector.refuse_if_unheard()
        calibration.answer(rating)
        self._present(calibration, "ab")

    @slow_command
    def undo(self) -> None:
        """Takes back the last answer, and plays its pair again."""
        self._running().undo()
        self.play("ab")

    @slow_command
    def stop(self) -> None:
        """Ends the comparisons and returns to the user's patch."""
        self._selector.end_override(self.name)

    @slow_command
    def export(self) -> None:
        """Saves the best HRTFs so far as a SOFA file in the folder, and ends the comparisons."""
        path = self._selector.folder.new_file("ears", ".sofa")
        self._running().best().save(path)
        self._exported = path.name
        self.stop()

    def _running(self) -> "Calibration":
        """Returns the calibration that is in progress, or raises if there is none."""
        if not (self._calibration and self._selector.is_overridden_by(self.name)):
            raise TreadleError("no calibration is running: begin or resume one.")
        return self._calibration

    def _present(self, calibration: "Calibration", sides: str) -> None:
        """Plays sound A, sound B or both of the current comparison, as `sides` says.

        It also stores the source's trajectory and start times, for the page to draw.
        """
        from treadle.studio.personal_hrtf.playback import PAUSE_S, stimulus

        route = calibration.pair.route
        self._selector.start_override(self.name, Recipe(stimulus(calibration.pair, sides)))
        host = self._selector.session.host
        first_s, side_s = host.frame / host.rate_hz + PAUSE_S, PAUSE_S + route.duration_s
        times_s = np.linspace(0, route.duration_s, ROUTE_POINTS)
        self._comparison = {
            "number": calibration.pair.number,
            "certainty": calibration.certainty,
            "in_words": str(route),
            "route_deg": route.directions_deg(times_s).round(1).tolist(),
            "duration_s": route.duration_s,
            "starts_s": {side: first_s + index * side_s for index, side in enumerate(sides)},
        }
