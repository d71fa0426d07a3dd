"""Counts the steps that `walk` finds in a mix of walking and other sound."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

import treadle
from benchmarks.shared.recordings import Audio
from benchmarks.shared.timing import RATE_HZ
from benchmarks.shared.walking.room_mixes import (
    Walk,
    with_noise,
)
from benchmarks.shared.walking.steps import MS

Settings = Mapping[str, object]


@dataclass(frozen=True)
class Heard:
    """Holds the result of rendering the `walk` patch: the times of the detected steps, and the
    rectified headphone output."""

    step_times_s: Audio
    headphones: Audio

    @classmethod
    def of(cls, mics: Audio, settings: Settings | None = None) -> "Heard":
        """Renders the `walk` patch on concrete from these microphone signals with noise added, and
        returns the result."""
        settings = {"surface": "concrete", **(settings or {})}
        found = treadle.render("walk", input=with_noise(mics), settings=settings, block_frames=256)
        times_s = np.array([event.time_s for event in found.events])
        return cls(times_s, np.abs(found.headphones).max(axis=1).astype(float))

    def energy(self) -> float:
        """Returns the sum of the squares of the sound's samples."""
        return float(np.sum(self.headphones**2))

    def delays_ms(self, walk: Walk) -> Audio:
        """Returns when each step's sound reaches a tenth of its peak; infinity for a step that was
        not reported within 40 ms of its onset."""
        delays = np.full(len(walk.onsets), np.inf)
        for number, onset in enumerate(walk.onsets):
            if (np.abs(self.step_times_s - onset / RATE_HZ) <= 0.04).any():
                answer = self.headphones[onset:][: 100 * MS]
                delays[number] = np.argmax(answer >= 0.1 * answer.max()) / MS
        return delays
