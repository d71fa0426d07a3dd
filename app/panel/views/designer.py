"""Optimises a sounding object's stiffness in a background thread, while the engine plays the result
of each iteration.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.panel.commands import Json
from treadle.plugins import Modes, ObjectPlayer
from treadle.services.base import END_WITHIN_S

SAVE_EVERY_S = 15.0
KEPT_OBJECTIVES = 400


def spectrum_of(modes: Modes) -> list[list[float]]:
    """Returns each mode's frequency in Hz, and its energy in dB relative to the strongest."""
    energies = modes.gains**2 * modes.decays_s + 1e-30
    levels_db = 10 * np.log10(energies / energies.max())
    return [
        list(row) for row in np.column_stack([modes.frequencies_hz, levels_db]).round(1).tolist()
    ]


class Designer:
    """Fits the stiffness of an ObjectPlayer's object to recorded clips, while the object plays.

    Every change is saved to the file `path`, from which the optimisation can be resumed. `state`
    holds the progress that the browser page shows.
    """

    def __init__(self, player: ObjectPlayer, path: Path, log: Callable[[str], None]) -> None:
        from treadle.studio.objects.design.designing import Design

        self.player, self._path, self._log = player, path, log
        self._design = Design.open(player.object)
        self._objectives: deque[float] = deque(maxlen=KEPT_OBJECTIVES)
        self._pausing = threading.Event()
        self._is_closed = False
        self._thread: threading.Thread | None = None
        self.state: Json = {}
        self._describe(running=False)

    def assign(self, point_m: list[float], clip: Path) -> None:
        """Makes a recorded hit the target for the surface nearest to a point."""
        with self._changing_targets():
            self._design.assign(point_m, clip)

    def remove(self, point_m: list[float]) -> None:
        """Removes the target at exactly this point."""
        with self._changing_targets():
            for target in self._design.targets:
                if list(target.point_m) == point_m:
                    self._design.remove(target)

    def run(self) -> None:
        """Starts optimising the object's stiffness in a background thread.

        Raises if no point has been assigned a target clip.
        """
        if not self._design.targets:
            raise TreadleError("there is nothing to design for: assign a clip to a point first.")
        self._pause_and_wait()
        self._pausing.clear()
        self._describe(running=True)
        self._thread = threading.Thread(target=self._search, name="treadle design", daemon=True)
        self._thread.start()

    def pause(self) -> None:
        """Asks the optimisation thread to finish its iteration, save and stop, without waiting."""
        self._pausing.set()

    def close(self) -> None:
        """Stops the optimisation for good, and saves the result of the last finished iteration.

        An iteration on a fine mesh can take minutes, so one that is under way is waited for only
        briefly.
        """
        self._is_closed = True
        self._pause_and_wait(END_WITHIN_S)
        if self._thread and self._thread.is_alive():
            with self._logging_failures():
                self.player.object.save(self._path)

    def _pause_and_wait(self, within_s: float | None = None) -> None:
        """Pauses the optimisation and waits for its thread, for at most `within_s` if given."""
        self.pause()
        if self._thread:
            self._thread.join(within_s)

    @contextmanager
    def _logging_failures(self) -> Iterator[None]:
        """Logs an exception in the block instead of raising it."""
        try:
            yield
        except Exception as failure:
            reason = failure if isinstance(failure, TreadleError) else repr(failure)
            self._log(f"The design has stopped: {reason}")

    @contextmanager
    def _changing_targets(self) -> Iterator[None]:
        """Pauses the optimisation for a `with` block that edits its target clips.

        Afterwards it updates the playing object, saves it, and resumes if it was running.
        """
        was_running = self.state["running"] and not self._pausing.is_set()
        self._pause_and_wait()
        try:
            yield
            self._objectives.clear()
            self._play(running=False, saving=True)
        finally:
            if was_running and self._design.targets:
                self.run()

    def _search(self) -> None:
        """Runs iterations of the stiffness optimisation until it is paused.

        Each result goes to the playing ObjectPlayer, and is saved periodically.
        """
        save_at_s = time.monotonic() + SAVE_EVERY_S
        with self._logging_failures():
            while not (self._pausing.is_set() or self._is_closed):
                self._design.step()
                if saving := time.monotonic() > save_at_s:
                    save_at_s = time.monotonic() + SAVE_EVERY_S
                self._play(running=True, saving=saving)
            self._design.confirm()
            self._play(running=False, saving=True)
        self.state = {**self.state, "running": False}

    def _play(self, running: bool, saving: bool) -> None:
        """Gives the object as optimised so far to the ObjectPlayer, and saves it if `saving`."""
        designed = self._design.sounding_object()
        try:
            if saving:
                designed.save(self._path)
        finally:  # on a full disk too, the page must show the design as it is
            self.player.object = designed
            self._objectives.append(self._design.objective)
            self._describe(running)

    def _describe(self, running: bool) -> None:
        """Rebuilds `state`, the optimisation's progress that the browser page shows.

        It holds the history of the objective, and the wanted and actual modes at each target point.
        """
        self.state = {
            "running": running,
            "file": self._path.name if self._path.exists() else None,
            "objectives": list(self._objectives),
            "targets": [
                {
                    "name": target.name,
                    "point_m": target.point_m,
                    "wanted": spectrum_of(target.modes),
                    "heard": spectrum_of(self.player.object.modes_at(target.point_m)),
                }
                for target in self._design.targets
            ],
        }
