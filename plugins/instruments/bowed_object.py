"""Describes the strings and solids that Bow plays: their modes, and the steady-state motion of
those modes under the bow.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.files.toml import Table
from treadle.engine.native import Memory
from treadle.plugins.instruments import sound_box
from treadle.plugins.instruments.objects import KEYS_HZ, KeyedObject
from treadle.plugins.instruments.tuned import Tuned
from treadle.plugins.sounding_object.voicing import Numbers

LEVEL_PER_MPS = 0.35
# At the edge of a solid the lowest mode must win the hair, or the note would jump to another. So
# the upper ones get this much of its shape and swing, and less if there are more than a few.
UPPER_SHAPE, UPPER_SWING, FEW_MODES = 0.3, 0.02, 7
# The finger that stops a string is never quite still. A solid's pitch is its own.
FINGER_FLUTTER_CENTS = 3


@dataclass(frozen=True, kw_only=True)
class BowedObject(KeyedObject):
    """Holds the modes of a string or a solid, and how it responds to a bow."""

    built_in = ("string", "bar", "bowl")
    folder = Path(__file__).parent / "bowed"

    # Where a string is bowed, as a fraction of its length; 0 is the edge of a solid.
    bow_position: float = 0.0
    bow_force: float = 1.6
    bow_slip: float = 1.4
    body_hz: tuple[float, ...] = (1000.0,)
    body_db: tuple[float, ...] = (0.0,)

    @property
    def has_sound_box(self) -> bool:
        """Says whether the object's sound is filtered by the body resonances in `sound_box`.

        That is so whenever its preset gives the smoothed frequency response of an instrument body,
        to which those resonances add the fine peaks and dips.
        """
        return len(self.body_hz) > 1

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
        """Returns the fields of a `treadle_keyed_object`, with every key equally loud."""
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
            is_lowest = np.arange(len(self.ratios)) == 0
            upper = min(1, np.sqrt(FEW_MODES / len(self.ratios)))
            shapes = np.where(is_lowest, 1.0, UPPER_SHAPE * upper)
            swings = np.where(is_lowest, 1.0, UPPER_SWING * upper)
        heard = gains * swings
        if self.has_sound_box:
            heard = heard * sound_box.response(frequencies_hz)
        scales = LEVEL_PER_MPS / np.sqrt((heard**2).sum(axis=1, keepdims=True))
        return {
            **self._entry(scales * gains, shapes, np.zeros(len(KEYS_HZ)), memory),
            "swings": memory.array(swings, "double *"),
            "modal_mass_kg": 1,
            "bow_force": self.bow_force,
            "bow_slip": self.bow_slip,
            "flutter_cents": FINGER_FLUTTER_CENTS if self.bow_position else 0,
            "has_sound_box": self.has_sound_box,
        }
