"""Converts times of day, such as OSC time tags, to an engine's clock."""

import math

WINDOW_S = 0.5
# Between corrections, the spacing of times is kept to the sample.
TOLERANCE_S = 0.001


class WallClock:
    """Tracks how far the engine's clock lags behind the time of day.

    The engine's clock moves a period at a time, and is read late by chance. So the smallest lag
    seen lately is the true one. It changes as the sound card drifts, and after a dropout.
    """

    def __init__(self) -> None:
        self._lag_s = self._min_lag_s = self._earlier_min_lag_s = math.inf
        self._window_began_s = -math.inf

    def observe(self, engine_time_s: float, unix_time_s: float) -> None:
        """Takes one reading of both clocks, of which the engine's must have been read first."""
        if not 0 <= unix_time_s - self._window_began_s < WINDOW_S:
            self._earlier_min_lag_s, self._min_lag_s = self._min_lag_s, math.inf
            self._window_began_s = unix_time_s
        self._min_lag_s = min(self._min_lag_s, unix_time_s - engine_time_s)
        lag_s = min(self._min_lag_s, self._earlier_min_lag_s)
        if abs(lag_s - self._lag_s) > TOLERANCE_S:
            self._lag_s = lag_s

    def engine_time_s(self, unix_time_s: float) -> float:
        return unix_time_s - self._lag_s
