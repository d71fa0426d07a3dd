"""Prepares a sounding object to be played from a keyboard: finds the mode that gives its pitch, and
samples its mode shapes at the possible strike positions.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from treadle.engine.native import lib
from treadle.plugins.modal.modes import Modes
from treadle.plugins.sounding_object.asset import SoundingObject, parts_of
from treadle.plugins.sounding_object.voicing import Numbers, Voicing, audibility

# A mode can be the note if it is at least this fraction as prominent as the most prominent.
MIN_NOTE_MERIT = 0.05
MIN_PITCH_RATIO = 0.1
# Across the object at its end and at its middle. The axes and diagonals are nodes of many modes.
OFF_CENTRE = (0.7, 0.15)
# A shorter note would not speak under the bow. Upper modes that ring as long would take it over.
MIN_BOWED_CYCLES, UPPER_DECAY_FRACTION = 1500, 0.15
UPPER_GAIN, MAX_UPPER_GAIN = 3.0, 2.0
# A mode on harmonic n resonates with the bow, and gets a gain of only this times n squared. That
# holds within the first of these fractions of the harmonic, and ends at the second.
HARMONIC_GAIN, HARMONIC_DISTANCES = 0.1, (0.03, 0.05)


@dataclass(frozen=True)
class Tuned:
    """Holds a sounding object's modes sorted by frequency, their mode shapes, and its pitch.

    `spots` holds the mode shapes as (modes, positions), at strike positions from one end of the
    object to its middle. Each row has a mean square of 1.
    """

    modes: Modes
    spots: Numbers
    pitch_hz: float

    @classmethod
    def of(cls, thing: SoundingObject) -> Self:
        """Samples an object's mode shapes from one end to its middle, and estimates its pitch."""
        voicing = Voicing.of(thing, at_any_pitch=True)
        hz, decays_s = voicing.modes.frequencies_hz, voicing.modes.decays_s
        spots = np.stack([voicing.shapes_at(point) for point in _path(thing)], axis=1)
        sizes = np.sqrt((spots**2).mean(axis=1))
        gains = voicing.rms_gains * sizes
        if not gains.any():  # the whole path lies on nodes
            return cls.of(SoundingObject(thing.modes))
        pitch_hz = _note_hz(*(each[: voicing.own_count] for each in (hz, decays_s, gains)))
        kept = np.flatnonzero((gains != 0) & (hz >= MIN_PITCH_RATIO * pitch_hz))
        kept = kept[np.argsort(hz[kept])]
        modes = Modes(hz[kept], decays_s[kept], gains[kept] / np.abs(gains).max())
        return cls(modes, spots[kept] / sizes[kept, None], pitch_hz)

    def bowed(self) -> Modes:
        """Returns the modes at and above the object's pitch, adjusted so that bowing sounds that
        pitch.

        The lowest mode is made to ring much longer than the rest. The bow hardly drives the upper
        modes, so their gains are raised.
        """
        kept = self.modes.frequencies_hz >= self.pitch_hz
        decays_s, gains = self.modes.decays_s[kept], self.modes.gains[kept]
        note_s = min(max(decays_s[0], MIN_BOWED_CYCLES / self.pitch_hz), 1000)
        lifts = _lifts(self.modes.frequencies_hz[kept][1:] / self.pitch_hz)
        upper_gains = lifts * np.clip(gains[1:] / gains[0], -MAX_UPPER_GAIN, MAX_UPPER_GAIN)
        return Modes(
            self.modes.frequencies_hz[kept],
            np.append(note_s, np.minimum(decays_s[1:], UPPER_DECAY_FRACTION * note_s)),
            np.append(1, upper_gains),
        )


def _lifts(ratios: Numbers) -> Numbers:
    """Returns the gain factor for each upper mode of a bowed object, given the ratio of its
    frequency to the fundamental.

    The factor is smaller near a harmonic, where the mode resonates with the bow.
    """
    harmonics = np.rint(ratios)
    resonances = np.interp(abs(ratios / harmonics - 1), HARMONIC_DISTANCES, (1, 0))
    cuts = np.minimum(HARMONIC_GAIN * harmonics**2 / UPPER_GAIN, 1)
    return np.asarray(UPPER_GAIN * cuts**resonances)


def _note_hz(hz: Numbers, decays_s: Numbers, gains: Numbers) -> float:
    """Returns the frequency of the lowest mode that is prominent enough to be heard as the pitch.

    Such a mode needs both high energy and a high spectral peak: a thump has only the first, and a
    faint hum only the second.
    """
    energies = gains**2 * np.minimum(decays_s, 4) * audibility(hz)
    peaks = energies * np.minimum(decays_s, 4)
    merits = np.minimum(energies / energies.max(), peaks / peaks.max())
    return float(hz[np.argmax(merits >= MIN_NOTE_MERIT * merits.max())])


def _path(thing: SoundingObject) -> Numbers:
    """Returns points from an end to the middle of the broadest face of an object's bounding box."""
    fractions = np.linspace(0, 1, lib.TREADLE_SPOTS)
    if not (surface := parts_of(thing).surface):
        return np.zeros((len(fractions), 3))
    return surface.points_over(fractions - 1, np.interp(fractions, (0, 1), OFF_CENTRE))
