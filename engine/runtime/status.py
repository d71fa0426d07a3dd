"""Defines the records in which the engine reports its state, events and changes."""

import math
from dataclasses import dataclass

SILENCE_DB = -120.0


def decibels(amplitude: float) -> float:
    return max(20 * math.log10(amplitude), SILENCE_DB) if amplitude > 0 else SILENCE_DB


@dataclass(frozen=True, kw_only=True)
class Event:
    """An Event is something that a node detected: a "step", or a "rejected" sound.

    `x_m` is from the floor's left edge and `y_m` from its back edge; None if the node cannot say.
    """

    time_s: float
    node: str
    kind: str
    strength: float
    x_m: float | None = None
    y_m: float | None = None


@dataclass(frozen=True, kw_only=True)
class Change:
    """A Change records a parameter that was set, a trigger that fired, or a "midi" message.

    `value` is a number, the name of a choice, or the message's bytes. `ramp_s` is None for the
    parameter's own smoothing. `by_controller` marks what a MIDI mapping did.
    """

    time_s: float
    name: str
    value: float | str | bytes
    ramp_s: float | None = None
    by_controller: bool = False


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Holds numbers that a kernel sent for a display. Its node's class defines what they mean."""

    node: str
    index: int
    values: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Levels:
    """Holds the peak level of each input and output, in dBFS. -120 is silence."""

    mics_db: tuple[float, ...]
    headphones_db: tuple[float, ...]
    shaker_db: float


@dataclass(frozen=True, kw_only=True)
class Status:
    """Holds an engine's clock, load, levels, counts and messages at one moment.

    Counts are totals since the start. Load is the fraction of a period spent computing it.
    """

    time_s: float
    frames: int
    rate_hz: int
    latency_frames: int
    xruns: int
    load: float
    mean_load: float
    peak_load: float
    levels: Levels
    peak_levels: Levels
    steps: int
    notes: int
    limited_s: float
    bad_input_samples: int
    dropped_events: int
    delayed_commands: int
    messages: tuple[str, ...]
    # What a node is showing, such as the place in the lyrics.
    caption: str = ""
    # How many sounds GroundForce took for no step, and the latest 200 of them.
    rejected: int = 0
    rejections: tuple[Event, ...] = ()
