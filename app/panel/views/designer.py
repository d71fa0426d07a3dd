"""Runs an object's design beside the engine, which plays each step of it."""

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
    """Each mode's frequency, and its energy in dB below the strongest."""
    energies = modes.gains**2 * modes.decays_s + 1e-30
    levels_db = 10 * np.log10(energies / energies.max())
    return [
        list(row) for row in np.column_stack([modes.frequencies_hz, levels_db]).round(1).tolist()
    ]


class Designer:
    """Whatever it changes is saved in `path`, from which it can be resumed."""

    def __init__(self, player: ObjectPlayer, path: Path, say: Callable[[str], None]) -> None:
        from treadle.studio.objects.design.designing import Design

        self.player, self._path, self._say = player, path, say
        self._design = Design.open(player.object)
        self._objectives: deque[float] = deque(maxlen=KEPT_OBJECTIVES)
        self._pausing = threading.Event()
        self._is_closed = False
        self._thread: threading.Thread | None = None
        self.state: Json = {}
        self._describe(running=False)

    def assign(self, point_m: list[float], clip: Path) -> None:
        with self._changing_targets():
            self._design.assign(point_m, clip)

    def remove(self, point_m: list[float]) -> None:
        with self._changing_targets():
            for target in self._design.targets:
                if list(target.point_m) == point_m:
                    self._design.remove(target)

    def run(self) -> None:
        if not self._design.targets:
            raise TreadleError("there is nothing to design for: assign a clip to a point first.")
        self._rest()
        self._pausing.clear()
        self._describe(running=True)
        self._thread = threading.Thread(target=self._search, name="treadle design", daemon=True)
        self._thread.start()

    def pause(self) -> None:
        """It ends its step and saves, in its own time."""
        self._pausing.set()

    def close(self) -> None:
        """A fine mesh's step can take minutes. It is left to itself, and the last one is saved."""
        self._is_closed = True
        self._rest(END_WITHIN_S)
        if self._thread and self._thread.is_alive():
            with self._saying_failures():
                self.player.object.save(self._path)

    def _rest(self, within_s: float | None = None) -> None:
        self.pause()
        if self._thread:
            self._thread.join(within_s)

    @contextmanager
    def _saying_failures(self) -> Iterator[None]:
        try:
            yield
        except Exception as failure:
            reason = failure if isinstance(failure, TreadleError) else repr(failure)
            self._say(f"The design has stopped: {reason}")

    @contextmanager
    def _changing_targets(self) -> Iterator[None]:
        was_running = self.state["running"] and not self._pausing.is_set()
        self._rest()
        try:
            yield
            self._objectives.clear()
            self._play(running=False, saving=True)
        finally:
            if was_running and self._design.targets:
                self.run()

    def _search(self) -> None:
        save_at_s = time.monotonic() + SAVE_EVERY_S
        with self._saying_failures():
            while not (self._pausing.is_set() or self._is_closed):
                self._design.step()
                if saving := time.monotonic() > save_at_s:
                    save_at_s = time.monotonic() + SAVE_EVERY_S
                self._play(running=True, saving=saving)
            self._design.confirm()
            self._play(running=False, saving=True)
        self.state = {**self.state, "running": False}

    def _play(self, running: bool, saving: bool) -> None:
        thing = self._design.sounding_object()
        try:
            if saving:
                thing.save(self._path)
        finally:  # on a full disk too, the page must show the design as it is
            self.player.object = thing
            self._objectives.append(self._design.objective)
            self._describe(running)

    def _describe(self, running: bool) -> None:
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
