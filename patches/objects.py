"""Builds the `objects` patch, in which a game touches sounding objects."""

import os
import re
from pathlib import Path

import numpy as np

from treadle import Patch
from treadle.plugins import Binaural, Head, Hrtf, ObjectPlayer, SoundingObject
from treadle.plugins.offers import HrtfName, SoundingObjectName

SPREAD_DEG = 50
# When, how far along the object, and how fast.
KNOCKS = [(0.0, -0.9, 1.2), (0.6, -0.1, 0.6), (1.0, 0.55, 1.0)]
BOUNCES = [(3.0, -0.8, 0.7), (3.2, -0.75, 0.4), (3.33, -0.7, 0.25), (3.41, -0.68, 0.12)]
# Time, kind, and x y z with a speed.
Gesture = tuple[float, str, list[float]]


def build(
    patch: Patch,
    object: SoundingObjectName = "bowl",
    hrtf: HrtfName = "kemar",
    phrase: bool | None = None,
) -> None:
    """Plays objects that a game hits, scrapes and rolls on by OSC, each placed binaurally.

    For cup.object, send /cup/hit, /cup/scrape or /cup/roll with x y z and a speed, and move it with
    /cup_place/position_m. Separate several objects with commas; NAME=FILE gives one another name.
    Each is demonstrated in turn when there is no control file, or with phrase=true.
    """
    head = Head(Hrtf.load(hrtf).equalised(), name="head")
    entries = [object] if is_file(object) else [each.strip() for each in object.split(",")]
    taken = {"head", "headphones", "shaker", "mics"}
    for index, entry in enumerate(entries):
        name, _, source = ("", "", entry) if is_file(entry) else entry.rpartition("=")
        name = unused_name(name or Path(source).stem, taken)
        thing = SoundingObject.load(source)
        plays_itself = not patch.has_control if phrase is None else phrase
        score = touches(thing, 0.05 + 1.3 * index) if plays_itself else []
        player = ObjectPlayer(thing, score=score, name=name)
        azimuth_deg = SPREAD_DEG * (len(entries) - 1 - 2 * index) / max(len(entries) - 1, 1)
        patch.headphones(Binaural(player, head=head, azimuth_deg=azimuth_deg, name=f"{name}_place"))
        patch.shaker(player)


def is_file(text: str) -> bool:
    """Returns whether `text` names an existing file, however long it is."""
    return os.path.isfile(text)  # noqa: PTH113 (Path would raise on a long list of names)


def unused_name(wanted: str, taken: set[str]) -> str:
    """Returns a node name like `wanted` that OSC can address, and adds it to `taken`.

    A second cup is cup_2.
    """
    stem = re.sub(r"\W+", "_", wanted, flags=re.ASCII).strip("_") or "object"
    stem = stem if stem.isidentifier() else f"object_{stem}"
    name, count = stem, 1
    while {name, f"{name}_place"} & taken:
        count += 1
        name = f"{stem}_{count}"
    taken |= {name, f"{name}_place"}
    return name


def touches(thing: SoundingObject, start_s: float) -> list[Gesture]:
    """Returns a score that shows off an object: three hits, a scrape and a dropped marble.

    The marble bounces and then rolls to rest.
    """
    low, high = thing.bounds_m
    longest, middle, _ = np.argsort(low - high, kind="stable")

    def at(along: float, speed_mps: float) -> list[float]:
        """Returns [x, y, z, speed] for a contact with the object, where `along` runs from -1 to 1
        over its longest side.

        The points lie on an arc over the broadest face of the object's bounding box.
        """
        place = np.ones(3)
        place[longest], place[middle] = along, 0.6 * along**2
        return [*(low + (high - low) * (1 + place) / 2), speed_mps]

    score: list[Gesture] = [
        (start_s + time_s, "hit", at(along, speed_mps))
        for time_s, along, speed_mps in KNOCKS + BOUNCES
    ]
    for fraction in np.linspace(0, 1, 41):
        stroke_mps = 2.4 * fraction * (1 - fraction)
        score.append(
            (start_s + 1.9 + 0.7 * fraction, "scrape", at(0.8 - 1.5 * fraction, stroke_mps))
        )
        along = 0.8 - 1.45 * (1 - fraction) ** 2
        score.append((start_s + 3.45 + 1.5 * fraction, "roll", at(along, 0.6 * (1 - fraction))))
    return score
