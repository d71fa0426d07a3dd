"""Describes the objects that Mallets strikes, scaled so that every key is equally loud."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from treadle.engine.files.toml import Table
from treadle.engine.native import Memory
from treadle.plugins.instruments.objects import KEYS_HZ, MIDDLE_C_HZ, KeyedObject
from treadle.plugins.instruments.tuned import Tuned
from treadle.plugins.sounding_object.voicing import MAX_HZ, Numbers, blow_spectrum, early_powers

DEFAULT_POSITION = 0.84
LEVEL_PER_NS = 1.15
# Players take harder mallets for higher notes: the contact goes as this power of the pitch.
CONTACT_BY_PITCH, MAX_CYCLES_IN_CONTACT = -0.6, 0.5
# A very short note cannot make up its power without clipping, so this fraction of its peak counts.
PEAK_FRACTION = 0.16
# The peak of many modes of mixed signs, over the root of their summed powers.
MANY_MODES_CREST = 3


def bar_shapes(nodes: Numbers, position: float) -> Numbers:
    """Returns the mode shapes of a free bar at `position`.

    `nodes` gives each mode's number of nodal points. The formula matches `bar_shape` in mallets.c.
    """
    angles = (nodes - 0.5) * np.pi * position / 2
    return np.asarray((np.cos(angles) - np.sin(angles) + np.exp(-angles)) / np.sqrt(2))


@dataclass(frozen=True, kw_only=True)
class StruckObject(KeyedObject):
    """Holds the modes of a bar, bell or other struck object, and its mallet's contact time."""

    built_in = ("marimba", "vibraphone", "glass", "bell", "plate", "xylophone", "woodblock")
    folder = Path(__file__).parent / "struck"

    contact_ms: float = 0.6
    # Only a sounding object has these: each mode's shapes from an end to the middle.
    spots: Numbers | None = None

    @classmethod
    def _from_tuned(cls, tuned: Tuned) -> Self:
        # A hard mallet, since the object should give the tone.
        return cls._pitched_at(tuned.pitch_hz, tuned.modes, contact_ms=0.25, spots=tuned.spots)

    @classmethod
    def _own_values(cls, table: Table, ratios: Numbers) -> dict[str, Any]:
        return {"contact_ms": table.number("contact_ms", 0.05, 20, cls.contact_ms)}

    def entry(self, memory: Memory) -> dict[str, Any]:
        """Returns the fields of a `treadle_keyed_object`, with a contact time for each key."""
        contacts_s = self.contact_ms / 1000 * (KEYS_HZ / MIDDLE_C_HZ) ** CONTACT_BY_PITCH
        contacts_s = np.minimum(contacts_s, MAX_CYCLES_IN_CONTACT / KEYS_HZ)
        # The modes take the first four shapes of a bar in turn.
        nodes = 2 + np.arange(len(self.ratios), dtype=np.float64) % 4
        gains = self.gains
        if self.spots is None:
            # Neighbours start in opposite directions, or they would add up to a click.
            gains = (-1.0) ** np.arange(len(nodes)) * gains / bar_shapes(nodes, DEFAULT_POSITION)
        entry = self._entry(self._key_scales(contacts_s) * gains, nodes, contacts_s, memory)
        if self.spots is not None:
            entry["spots"] = memory.array(self.spots.astype(np.float32), "float *")
        # Many modes together would give way too much, so they get a heavier body.
        return {**entry, "modal_mass_kg": max(1.0, 0.1 * len(nodes))}

    def _key_scales(self, contacts_s: Numbers) -> Numbers:
        """Returns gains of shape (keys, 1) that make a strike equally loud on every key.

        Loudness is estimated as the mean power over the ear's integration time.
        """
        frequencies_hz, decays_s = self._across_keys()
        amplitudes = np.abs(self.gains) * blow_spectrum(frequencies_hz, contacts_s[:, None])
        powers = amplitudes**2 * early_powers(decays_s) * (frequencies_hz < MAX_HZ)
        peaks = amplitudes.sum(axis=1)
        if self.spots is not None:
            peaks = np.minimum(peaks, MANY_MODES_CREST * np.linalg.norm(amplitudes, axis=1))
        levels = np.maximum(np.sqrt(powers.sum(axis=1)), PEAK_FRACTION * peaks)
        min_level = 1e-3 * np.abs(self.gains).max()
        return np.asarray(LEVEL_PER_NS / np.maximum(levels, min_level))[:, None]
