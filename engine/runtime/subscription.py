"""Gives each reader its own queue of a running engine's events, changes and levels."""

from collections import deque
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from treadle.engine.native import lib
from treadle.engine.runtime.status import Change, Event, Levels, decibels

KEPT_EVENTS = 4096
KEPT_CHANGES = 65_536
MIC_SLOTS: int = lib.TREADLE_MAX_MICS
Item = TypeVar("Item")


def no_peaks() -> NDArray[np.float64]:
    """Returns a peak of 0 for each meter: the microphones, and then left, right and shaker."""
    return np.zeros(MIC_SLOTS + lib.TREADLE_OUTPUTS)


def levels_of(peaks: NDArray[np.float64], mic_count: int) -> Levels:
    in_db = [decibels(peak) for peak in peaks]
    return Levels(
        mics_db=tuple(in_db[:mic_count]),
        headphones_db=tuple(in_db[MIC_SLOTS : MIC_SLOTS + 2]),
        shaker_db=in_db[-1],
    )


def drained(items: deque[Item]) -> list[Item]:
    """Empties a queue that another thread may be adding to, and returns what it held."""
    return [items.popleft() for _ in range(len(items))]


class Follower(Protocol):
    """A Follower is one reader's subscription to an engine, as `Engine.follow` gives it.

    Each `take_` method returns what has happened since its last call. A reader that falls behind
    gets the latest 4,096 events and 65,536 changes.
    """

    @property
    def lost_changes(self) -> int:
        """Returns how many changes were dropped because the reader fell behind."""

    def take_events(self) -> list[Event]: ...
    def take_changes(self) -> list[Change]: ...
    def take_levels(self) -> Levels:
        """Returns the highest peaks since the last call."""


class Subscription:
    """A Subscription queues an engine's events and control changes, and holds its peak levels, for
    one reader.

    It implements Follower, and adds the methods through which the monitor fills it.
    """

    def __init__(self, keeps_changes: bool = True) -> None:
        self._events: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._changes: deque[Change] = deque(maxlen=KEPT_CHANGES if keeps_changes else 0)
        self._peaks, self._mic_count = no_peaks(), 0
        self._load = 0.0
        self.lost_changes = 0

    def take_events(self) -> list[Event]:
        return drained(self._events)

    def take_changes(self) -> list[Change]:
        return drained(self._changes)

    def take_levels(self) -> Levels:
        peaks, self._peaks = self._peaks, no_peaks()
        return levels_of(peaks, self._mic_count)

    def take_load(self) -> float:
        load, self._load = self._load, 0.0
        return load

    def add_meters(self, peaks: NDArray[np.float64], mic_count: int, load: float) -> None:
        self._load = max(self._load, load)
        self._peaks, self._mic_count = np.maximum(self._peaks, peaks), mic_count

    def add(self, item: Event | Change) -> None:
        if isinstance(item, Event):
            self._events.append(item)
        else:
            self.lost_changes += len(self._changes) == self._changes.maxlen
            self._changes.append(item)
