"""What mallets strike and bows rub: modes that are built anew for every key."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.native import Memory
from treadle.engine.text_files import path_of_named
from treadle.engine.toml_files import Table, read_toml
from treadle.plugins.instruments.tuned import Tuned
from treadle.plugins.modes import Modes
from treadle.plugins.sounding_object.asset import MOST_MODES, SoundingObject, is_object_file
from treadle.plugins.sounding_object.voicing import HIGHEST_HZ, blow_spectrum, early_powers

ObjectSource = str | os.PathLike[str] | Modes | SoundingObject
Numbers = NDArray[np.float64]

OBJECT_FORMAT = 1
KEYS_HZ = 440 * 2 ** ((np.arange(128) - 69) / 12)
MIDDLE_C_HZ = float(KEYS_HZ[60])
USUAL_POSITION = 0.84
NOT_IN_A_PRESET = ("built_in", "folder", "spots")


@dataclass(frozen=True, kw_only=True)
class KeyedObject:
    """`ratios` are to the key's pitch, and `decays_s` are those of middle C."""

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
            if not 1 <= len(ratios) <= MOST_MODES or (np.diff(ratios) < 0).any():
                raise TreadleError(f"ratios needs 1 to {MOST_MODES} numbers, from low to high.")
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
        heard = np.flatnonzero(modes.gains)
        if not 1 <= len(heard) <= MOST_MODES:
            raise TreadleError(
                f"an object needs 1 to {MOST_MODES} modes whose gain is not 0; "
                f"this has {len(heard)}."
            )
        order = heard[np.argsort(modes.frequencies_hz[heard])]
        rising = Modes(modes.frequencies_hz[order], modes.decays_s[order], modes.gains[order])
        return cls._pitched_at(rising.frequencies_hz[0], rising)

    @classmethod
    def _pitched_at(cls, pitch_hz: float, rising: Modes, **own_values: Any) -> Self:
        return cls(
            ratios=rising.frequencies_hz / pitch_hz,
            gains=rising.gains / np.abs(rising.gains).max(),
            decays_s=rising.decays_s * cls.decay_per_octave ** np.log2(MIDDLE_C_HZ / pitch_hz),
            **own_values,
        )

    @classmethod
    def _from_tuned(cls, tuned: Tuned) -> Self:
        raise NotImplementedError

    @classmethod
    def _own_values(cls, table: Table, ratios: Numbers) -> dict[str, Any]:
        raise NotImplementedError

    def entry(self, memory: Memory) -> dict[str, Any]:
        """A treadle_keyed_object."""
        raise NotImplementedError

    def tail_s(self) -> float:
        return float(1 / (1 / self.decays_s.max() + 1 / self.release_s))

    def _across_keys(self) -> tuple[Numbers, Numbers]:
        """Frequencies and decays, as keys by modes."""
        stretch = self.decay_per_octave ** np.log2(KEYS_HZ / MIDDLE_C_HZ)
        return np.outer(KEYS_HZ, self.ratios), np.outer(stretch, self.decays_s)

    def _entry(
        self, gains: Numbers, shapes: Numbers, contacts_s: Numbers, memory: Memory
    ) -> dict[str, Any]:
        frequencies_hz, decays_s = self._across_keys()
        rows = memory.array(np.stack([frequencies_hz, decays_s, gains], -1), "treadle_mode *")
        counts = np.maximum((frequencies_hz < HIGHEST_HZ).sum(axis=1), 1).tolist()
        return {
            "notes": [
                (count, rows + key * len(self.ratios), KEYS_HZ[key], contacts_s[key])
                for key, count in enumerate(counts)
            ],
            "shapes": memory.array(shapes, "double *"),
            "release_per_s": 1 / self.release_s,
        }


@dataclass(frozen=True, kw_only=True)
class StruckObject(KeyedObject):
    built_in = ("marimba", "vibraphone", "glass", "bell", "plate", "xylophone", "woodblock")
    folder = Path(__file__).parent / "struck"

    contact_ms: float = 0.6
    # Of a sounding object: each mode's shapes from an end to the middle.
    spots: Numbers | None = None

    @classmethod
    def _from_tuned(cls, tuned: Tuned) -> Self:
        # A hard mallet, since the object should give the tone.
        return cls._pitched_at(tuned.pitch_hz, tuned.modes, contact_ms=0.25, spots=tuned.spots)

    @classmethod
    def _own_values(cls, table: Table, ratios: Numbers) -> dict[str, Any]:
        return {"contact_ms": table.number("contact_ms", 0.05, 20, cls.contact_ms)}

    def entry(self, memory: Memory) -> dict[str, Any]:
        level_per_ns = 1.15
        frequencies_hz, decays_s = self._across_keys()
        # Players take harder mallets for higher notes.
        contacts_s = self.contact_ms / 1000 * (KEYS_HZ / MIDDLE_C_HZ) ** -0.6
        contacts_s = np.minimum(contacts_s, 0.5 / KEYS_HZ)
        # Every key gets the same power over the time in which the ear sums a blow.
        blow = blow_spectrum(frequencies_hz, contacts_s[:, None])
        powers = (self.gains * blow) ** 2 * early_powers(decays_s) * (frequencies_hz < HIGHEST_HZ)
        loudest = np.sqrt(powers.sum(axis=1, keepdims=True))
        # A very short note cannot make up its power without clipping.
        peaks = (np.abs(self.gains) * blow).sum(axis=1, keepdims=True)
        if self.spots is not None:  # a crowd of mixed signs never adds up
            peaks = np.minimum(peaks, 3 * np.linalg.norm(self.gains * blow, axis=1, keepdims=True))
        scales = level_per_ns / np.maximum(
            np.maximum(loudest, 0.16 * peaks), 1e-3 * np.abs(self.gains).max()
        )
        nodes = 2 + np.arange(len(self.ratios), dtype=np.float64) % 4
        angles = (nodes - 0.5) * np.pi * USUAL_POSITION / 2
        usual_shapes = (np.cos(angles) - np.sin(angles) + np.exp(-angles)) / np.sqrt(2)
        # Neighbours start in opposite directions, or they would add up to a click.
        signs = (-1.0) ** np.arange(len(nodes))
        gains = self.gains if self.spots is not None else signs * self.gains / usual_shapes
        entry = self._entry(scales * gains, nodes, contacts_s, memory)
        if self.spots is not None:
            entry["spots"] = memory.array(self.spots.astype(np.float32), "float *")
        return {**entry, "modal_mass_kg": max(1.0, 0.1 * len(nodes))}


@dataclass(frozen=True, kw_only=True)
class BowedObject(KeyedObject):
    built_in = ("string", "bar", "bowl")
    folder = Path(__file__).parent / "bowed"

    # Where a string is bowed, as a share of its length; 0 is the edge of a solid.
    bow_position: float = 0.0
    bow_force: float = 1.6
    bow_slip: float = 1.4
    body_hz: tuple[float, ...] = (1000.0,)
    body_db: tuple[float, ...] = (0.0,)

    @classmethod
    def _from_tuned(cls, tuned: Tuned) -> Self:
        return cls._pitched_at(tuned.pitch_hz, tuned.bowed(), release_s=3.0)

    @classmethod
    def _own_values(cls, table: Table, ratios: Numbers) -> dict[str, Any]:
        with table.blaming("ratios"):
            if ratios[0] != 1:
                raise TreadleError("the first of ratios is the note that is bowed: make it 1.")
        values: dict[str, Any] = {
            "bow_position": table.number("bow_position", 0, 0.5, cls.bow_position),
            "bow_force": table.number("bow_force", 0.01, 1000, cls.bow_force),
            "bow_slip": table.number("bow_slip", 0.1, 20, cls.bow_slip),
        }
        if "body_hz" in table or "body_db" in table:
            body_hz = table.numbers("body_hz", 10, 24_000)
            with table.blaming("body_hz"):
                if not body_hz or (np.diff(body_hz) <= 0).any():
                    raise TreadleError("body_hz needs frequencies that rise.")
            values["body_hz"] = tuple(body_hz)
            values["body_db"] = tuple(table.numbers("body_db", -120, 40, len(body_hz)))
        return values

    def entry(self, memory: Memory) -> dict[str, Any]:
        level_per_mps = 0.35
        frequencies_hz, _ = self._across_keys()
        body_db = np.interp(np.log(frequencies_hz), np.log(self.body_hz), self.body_db)
        gains = self.gains * 10 ** (body_db / 20)
        # `swings` are the modes' speeds in a steady note, over the bow's.
        if self.bow_position:
            shapes = np.sin(np.pi * self.ratios * self.bow_position)
            signs = (-1.0) ** np.arange(len(self.ratios))
            gains = gains * signs  # heard at the far end, which the bow's drag hardly moves
            swings = 2 * signs / (np.pi * self.bow_position * self.ratios)
        else:
            # The lowest mode must win the hair, or the note would jump to another.
            upper = min(1, np.sqrt(7 / len(self.ratios)))
            shapes = np.where(np.arange(len(self.ratios)) == 0, 1.0, 0.3 * upper)
            swings = np.where(np.arange(len(self.ratios)) == 0, 1.0, 0.02 * upper)
        scales = level_per_mps / np.sqrt(((gains * swings) ** 2).sum(axis=1, keepdims=True))
        entry = self._entry(scales * gains, shapes, np.zeros(len(KEYS_HZ)), memory)
        entry["swings"] = memory.array(swings, "double *")
        return {**entry, "modal_mass_kg": 1, "bow_force": self.bow_force, "bow_slip": self.bow_slip}
