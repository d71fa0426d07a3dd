"""Plays steps through `walk`, and measures what comes out."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

import treadle
from benchmarks.shared.recordings import (
    Audio,
    audio_files,
    background,
    decibels,
    floor_mix,
    load,
    without_rumble,
)
from benchmarks.shared.timing import RATE_HZ

MS = RATE_HZ // 1000
HARD_FLOORS = ("concrete", "lino", "marble", "stone", "tile", "wood")


@dataclass(frozen=True)
class Answer:
    """An Answer is the sound that `walk` makes for one step, with its delay and levels."""

    delay_ms: float
    peak_db: float
    energy_db: float
    sound: Audio


def walk(mics: Audio, surface: str = "wood", seconds: float | None = None) -> Audio:
    """Returns the left ear of the `walk` patch on these microphones, with panning turned off."""
    settings = {"surface": surface, "steps.width": 0}
    rendering = treadle.render("walk", input=mics, seconds=seconds, settings=settings)
    return rendering.headphones[:, 0].astype(float)


def find_steps(mics: Audio) -> list[tuple[int, bool]]:
    """Returns the onset of each step in a recording, found with hindsight, and whether it is sharp.

    A step is a burst 10 dB above the recording's usual level and within 15 dB of its loudest. It is
    sharp if 50 ms below a tenth of its peak come before it.
    """
    height = np.abs(without_rumble(mics)).max(axis=1)
    envelope = ndimage.maximum_filter1d(height, 10 * MS)
    min_height = max(3.16 * np.median(envelope), envelope.max() / 5.6)
    steps = []
    for peak in signal.find_peaks(height, height=min_height, distance=350 * MS)[0]:
        loud = np.flatnonzero(
            height[: peak + 1] >= max(0.1 * height[peak], 2 * np.median(envelope))
        )
        loud = loud[loud > peak - 100 * MS]
        before = height[max(loud[0] - 50 * MS, 0) : loud[0]]
        steps.append((int(loud[0]), loud[0] > 50 * MS and before.max() < 0.1 * height[peak]))
    return steps


def answer_to(mics: Audio, whole: Audio, onset: int, surface: str = "wood") -> Answer:
    """Returns the sound that the `walk` patch plays for the step at the frame `onset`, with its
    latency and levels.

    `whole` is the render of all of `mics`. A render whose input stops at the onset is subtracted
    from it, so that the tail of an earlier step cannot pass for a quick response. The latency is
    the time until the difference reaches a tenth of its peak.
    """
    end = onset + 300 * MS
    cut = walk(mics[: max(onset, 1)], surface, end / RATE_HZ)
    added = whole[onset:end] - cut[onset:end][: len(whole) - onset]
    peak = np.abs(added).max()
    delay = np.argmax(np.abs(added) >= 0.1 * peak) / MS
    return Answer(
        float(delay), decibels(peak), decibels(np.sqrt(np.sum(added**2) / RATE_HZ)), added
    )


def likeness(answers: list[Answer]) -> float:
    """Returns the highest correlation between the sounds of any two steps, at any lag."""
    sounds = [answer.sound / (np.linalg.norm(answer.sound) + 1e-12) for answer in answers]
    pairs = [(a, b) for index, a in enumerate(sounds) for b in sounds[:index]]
    return max((float(np.abs(signal.correlate(a, b)).max()) for a, b in pairs), default=0.0)


def hard_floor_steps() -> list[Audio]:
    """Returns the real recordings of single steps on hard floors, in mono."""
    paths = [path for floor in HARD_FLOORS for path in audio_files(f"footsteps/*/{floor}/*")]
    return [load(path)[:, 0] for path in paths]


def noisy_floor(steps: list[Audio], peaks_db: list[float], seed: int) -> tuple[Audio, list[int]]:
    """Returns a simulated four-microphone recording of the steps, and their onset frames.

    Pink noise is added 50 dB below the peak of the loudest step, and mains hum 40 dB below it.
    """
    mix, onsets = floor_mix(steps, peaks_db, seed=seed)
    top_db, mains_hz = max(peaks_db), (50, 60)[seed % 2]
    return mix + background(len(mix), 4, top_db - 50, top_db - 40, mains_hz, seed=seed), onsets
