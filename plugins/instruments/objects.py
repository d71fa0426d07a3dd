"""Loads the objects that Mallets and Bow play, and tunes their modes to every key."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.files.text import path_of_named
from treadle.engine.files.toml import Table, read_toml
from treadle.engine.native import Memory
from treadle.plugins.instruments.tuned import Tuned
from treadle.plugins.modal.modes import Modes
from treadle.plugins.sounding_object.asset import MAX_MODES, SoundingObject, is_object_file
from treadle.plugins.sounding_object.voicing import MAX_HZ, Numbers

ObjectSource = str | os.PathLike[str] | Modes | SoundingObject

OBJECT_FORMAT = 1
KEYS_HZ = 440 * 2 ** ((np.arange(128) - 69) / 12)
MIDDLE_C_HZ = float(KEYS_HZ[60])
NOT_IN_A_PRESET = ("built_in", "folder", "spots")


@dataclass(frozen=True, kw_only=True)
class KeyedObject:
    """Holds the resonant modes of an object that can be tuned to any MIDI key.

    `ratios` holds each mode's frequency divided by the key's pitch, and `decays_s` its decay time
    at middle C.
    """

    # A name's place is its number as a parameter, so new ones go at the end.
    built_in: ClassVar[tuple[str, ...]]
    folder: ClassVar[Path]

    ratios: Numbers
    gains: Numbers
    decays_s: Numbers
    decay_per_octave: float = 0.7
    release_s: float = 1000.0

    @classmethod
    def load(cls, source: ObjectSource) -> Self:
        """Makes an object from a built-in name, a preset file, a sounding object or Modes."""
        if isinstance(source, Modes):
            return cls._from_modes(source)
        if isinstance(source, SoundingObject):
            return cls._from_tuned(Tuned.of(source))
        if is_object_file(source):
            return cls.load(SoundingObject.load(source))
        presets = {name: cls.folder / f"{name}.toml" for name in cls.built_in}
        table = read_toml(path_of_named(source, "object", presets), OBJECT_FORMAT)
        fields = [name for name in cls.__dataclass_fields__ if name not in NOT_IN_A_PRESET]
        table.allow_only(["format", *(name.replace("gains", "levels_db") for name in fields)])
        ratios = np.array(table.numbers("ratios", 0.1, 1000))
        with table.blaming("ratios"):
            if not 1 <= len(ratios) <= MAX_MODES or (np.diff(ratios) < 0).any():
                raise TreadleError(f"ratios needs 1 to {MAX_MODES} numbers, from low to high.")
        return cls(
            ratios=ratios,
            gains=10 ** (np.array(table.numbers("levels_db", -120, 40, len(ratios))) / 20),
            decays_s=np.array(table.numbers("decays_s", 0.001, 1000, len(ratios))),
            decay_per_octave=table.number("decay_per_octave", 0.25, 2, cls.decay_per_octave),
            release_s=table.number("release_s", 0.01, 1000, cls.release_s),
            **cls._own_values(table, ratios),
        )

    @classmethod
    def _from_modes(cls, modes: Modes) -> Self:
        """Makes an object from `modes`, taking the lowest one with a non-zero gain as its pitch."""
        heard = np.flatnonzero(modes.gains)
        if not 1 <= len(heard) <= MAX_MODES:
            raise TreadleError(
                f"an object needs 1 to {MAX_MODES} modes whose gain is not 0; "
                f"this has {len(heard)}."
            )
        order = heard[np.argsort(modes.frequencies_hz[heard])]
        rising = Modes(modes.frequencies_hz[order], modes.decays_s[order], modes.gains[order])
        return cls._pitched_at(rising.frequencies_hz[0], rising)

    @classmethod
    def _pitched_at(cls, pitch_hz: float, rising: Modes, **own_values: Any) -> Self:
        """Makes an object from modes sorted by frequency, whose perceived pitch is `pitch_hz`."""
        return cls(
            ratios=rising.frequencies_hz / pitch_hz,
            gains=rising.gains / np.abs(rising.gains).max(),
            decays_s=rising.decays_s * cls.decay_per_octave ** np.log2(MIDDLE_C_HZ / pitch_hz),
            **own_values,
        )

    @classmethod
    def _from_tuned(cls, tuned: Tuned) -> Self:
        """Makes a playable object from a sounding object's modes, mode shapes and estimated
        pitch.
        """
        raise NotImplementedError

    @classmethod
    def _own_values(cls, table: Table, ratios: Numbers) -> dict[str, Any]:
        """Reads the fields that a subclass adds from a preset's table."""
        raise NotImplementedError

    def entry(self, memory: Memory) -> dict[str, Any]:
        """Returns the fields of the `treadle_keyed_object` that the kernel plays."""
        raise NotImplementedError

    def tail_s(self) -> float:
        """Returns how long middle C rings after its key is released."""
        return float(1 / (1 / self.decays_s.max() + 1 / self.release_s))

    def _across_keys(self) -> tuple[Numbers, Numbers]:
        """Returns the modes' frequencies and decay times at every MIDI key, as two arrays of shape
        (keys, modes).
        """
        stretch = self.decay_per_octave ** np.log2(KEYS_HZ / MIDDLE_C_HZ)
        return np.outer(KEYS_HZ, self.ratios), np.outer(stretch, self.decays_s)

    def _entry(
        self, gains: Numbers, shapes: Numbers, contacts_s: Numbers, memory: Memory
    ) -> dict[str, Any]:
        """Returns the fields of a `treadle_keyed_object` that mallets and bows both need."""
        frequencies_hz, decays_s = self._across_keys()
        rows = memory.array(np.stack([frequencies_hz, decays_s, gains], -1), "treadle_mode *")
        counts = np.maximum((frequencies_hz < MAX_HZ).sum(axis=1), 1).tolist()
        return {
            "notes": [
                (count, rows + key * len(self.ratios), KEYS_HZ[key], contacts_s[key])
                for key, count in enumerate(counts)
            ],
            "shapes": memory.array(shapes, "double *"),
            "release_per_s": 1 / self.release_s,
        }
