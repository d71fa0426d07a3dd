"""Turns the step events of the plugin ABI into the Events and counts that users see."""

from collections import deque
from typing import Any

from treadle.engine.native import lib
from treadle.engine.runtime.status import Event

KEPT_REJECTIONS = 200


class StepEvents:
    """Combines the kernels' reports of each footstep's position and strength into one Event.

    It also counts the footsteps, and the sounds rejected as not footsteps.
    """

    def __init__(self) -> None:
        self._steps = self._rejected = 0
        self._rejections: deque[Event] = deque(maxlen=KEPT_REJECTIONS)
        # The places of steps that are not yet measured, by graph and node.
        self._places_m: dict[tuple[int, int], tuple[float, float]] = {}

    def read(self, report: Any, node: str, rate_hz: int) -> Event | None:
        """Handles a kernel's report that a footstep was located, measured or rejected.

        Returns an Event for a measured footstep, and otherwise None.
        """
        event, sender = report.event, (report.graph_token, report.index)
        if event.kind == lib.TREADLE_EVENT_STEP_PLACED:
            across, along, width_m, depth_m = event.values[0:4]
            if width_m > 0 and depth_m > 0:
                self._places_m[sender] = (across * width_m, along * depth_m)
        elif event.kind == lib.TREADLE_EVENT_STEP_MEASURED:
            self._steps += 1
            return event_of(report, node, rate_hz, "step", *self._places_m.pop(sender, ()))
        elif event.kind == lib.TREADLE_EVENT_STEP_REJECTED:
            self._rejected += 1
            self._rejections.append(event_of(report, node, rate_hz, "rejected"))
        return None

    def status_fields(self) -> dict[str, Any]:
        """Returns the fields of a Status that are about steps."""
        rejections = tuple(self._rejections)
        return {"steps": self._steps, "rejected": self._rejected, "rejections": rejections}


def event_of(
    report: Any,
    node: str,
    rate_hz: int,
    kind: str,
    x_m: float | None = None,
    y_m: float | None = None,
) -> Event:
    """Converts a kernel's report of a footstep or a rejected sound to an Event, timed at its onset.

    The report holds the strength and the time since the onset.
    """
    strength, age_s = report.event.values[0:2]
    time_s = round(report.frame - age_s * rate_hz) / rate_hz
    return Event(time_s=time_s, node=node, kind=kind, strength=strength, x_m=x_m, y_m=y_m)
