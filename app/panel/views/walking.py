"""Implements the panel's view of the floor: its steps, their force, and its calibration."""

import os
import threading

from treadle.engine.errors import TreadleError
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.patch import Patch
from treadle.engine.native import lib
from treadle.panel.commands import Json, command, slow_command
from treadle.panel.patch_selector import PatchSelector
from treadle.panel.views.view import Activity, View, first
from treadle.patch_sources import Recipe
from treadle.plugins import Footsteps, GroundForce, Walker
from treadle.plugins.footsteps.node import zones_of
from treadle.plugins.ground_force.calibration import write_calibration
from treadle.plugins.ground_force.floor import DEFAULT_FLOOR_SIZE_M, Floor, lay_out_floor
from treadle.plugins.ground_force.node import floor_under
from treadle.studio.floor_calibration import LISTEN_S, QUIET_S, TALK_S, Capture, measure
from treadle.user_files import make_folder, stored_calibration


class Walking(View):
    """Shows steps on the floor and the foot's force, and calibrates the floor's microphones."""

    name = "walking"

    def __init__(self, selector: PatchSelector) -> None:
        super().__init__(selector)
        self._force_name: str | None = None
        self._floor: Floor | None = None
        self._calibration: Json = {"phase": "idle"}
        self._has_heard_enough = threading.Event()
        self._is_cancelled = False

    def layout(self, graph: Graph) -> Json | None:
        """Returns the floor's size, microphones and zones, or None if the patch has no steps."""
        steps, ground_force = first(Footsteps, graph), first(GroundForce, graph)
        force = ground_force or first(Walker, graph)
        self._force_name = graph.names[force] if force else None
        self._floor = floor_under(ground_force) if ground_force else None
        if not force or not (steps or ground_force):
            return None
        zones = zones_of(steps) if steps else [[None]]
        return {
            "steps": graph.names[steps] if steps else None,
            "walker": None if ground_force else self._force_name,
            "size_m": self._floor.size_m if self._floor else DEFAULT_FLOOR_SIZE_M,
            "mics_m": self._floor.mic_positions_m if self._floor else [],
            "zones": [[cell and os.fspath(cell) for cell in row] for row in zones],
            "trace_hz": self._selector.session.host.rate_hz / lib.TREADLE_TRACE_FRAMES,
        }

    def frame(self, activity: Activity) -> Json | None:
        """Returns the peaks of the foot's force, the detected footsteps, and the sounds rejected as
        not footsteps, since the page was last updated.
        """
        if self._force_name not in activity.traces:
            return None
        rate_hz = self._selector.session.host.rate_hz
        events = [event for event in activity.events if event.node == self._force_name]
        return {
            "force": [round(float(peak), 3) for peak in activity.traces[self._force_name]],
            "steps": [[event.x_m, event.y_m, event.strength] for event in events],
            "rejected": [
                [
                    round(self._selector.session.host.frame / rate_hz - event.time_s, 3),
                    event.strength,
                ]
                for event in activity.rejections
                if event.node == self._force_name
            ],
        }

    def state(self) -> Json:
        """Returns the calibration's phase, and its result once it has ended."""
        return self._calibration

    @slow_command
    def calibrate(self, width_m: float, depth_m: float, talk: bool = False) -> None:
        """Measures the microphones in use and stores the result, as `treadle calibrate` does."""
        before = self._floor
        if before is None:
            raise TreadleError("this patch listens to no floor, so there is nothing to calibrate.")
        floor = lay_out_floor(len(before.mic_positions_m), (width_m, depth_m))
        if floor.size_m == before.size_m:
            floor = before
        try:
            capture = self._listen(floor, TALK_S if talk else 0)
            if self._is_cancelled:
                raise TreadleError("The calibration was stopped, and nothing has changed.")
            rate_hz = self._selector.session.host.rate_hz
            found = measure(capture.samples, rate_hz, floor, TALK_S if talk else 0)
            path = stored_calibration()
            make_folder(path.parent)
            write_calibration(found.calibration, path)
            self._selector.calibration = path
            stored = found.calibration
            self._calibration = {
                "phase": "done",
                "steps": found.steps,
                "mics": list(zip(stored.gains_db, stored.noises_db, strict=True)),
                "knows_room": stored.room is not None,
                "messages": found.messages,
            }
        except TreadleError as error:
            self._calibration = {"phase": "failed", "messages": [str(error)]}
        finally:
            self._selector.end_override(self.name)

    @command
    def finish(self) -> None:
        """Ends the floor calibration's recording early, so that it uses what it has so far."""
        self._has_heard_enough.set()

    @command
    def interrupt(self) -> None:
        """Cancels a calibration that is running."""
        self._is_cancelled = True
        self._has_heard_enough.set()

    def _listen(self, floor: Floor, talk_s: float) -> Capture:
        """Records the microphones while the page prompts for quiet, steps and talk.

        Nothing is played meanwhile, so the shaker stays still.
        """
        patch = Patch()
        capture = Capture(patch.mics(len(floor.mic_positions_m)), LISTEN_S + talk_s)
        patch.add(capture)
        self._is_cancelled = False
        self._has_heard_enough.clear()
        self._selector.start_override(self.name, Recipe(patch))
        phases = [("quiet", QUIET_S), ("step", LISTEN_S - QUIET_S)]
        if talk_s:
            phases.append(("talk", talk_s))
        for phase, duration_s in phases:
            is_last = phase == phases[-1][0]
            self._calibration = {"phase": phase, "duration_s": duration_s, "is_last": is_last}
            self._has_heard_enough.wait(duration_s)
        return capture
