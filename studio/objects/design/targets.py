"""Matches an object's modes with the modes of the recordings that it should sound like, to set the
targets of the stiffness optimisation.

The lowest modes of a body cannot lie just anywhere: they get closer together as they rise, whatever
its stiffness. A recording's modes often do the opposite, so not all of them can be matched.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from treadle.plugins.modal.modes import RANGES, Modes
from treadle.plugins.sounding_object.voicing import audibility
from treadle.studio.objects.mesh.arrays import Indices, Reals

# Two clips that have a mode this close together are taken to share it.
SAME_MODE_FRACTION = 0.003
LOUDNESS_EXPONENT = 0.3
# Moving a mode by its reach is worth it for this fraction of a clip's loudness.
MOVING_COST = 0.015
# A clip's mode with less than this fraction of its loudness is not worth one of the object's.
MIN_LOUDNESS_FRACTION = 0.012
TUNINGS = 150
# The worth added to each clip's loudest mode, so that it is always paired.
INDISPENSABLE = 1e6


def bark(frequencies_hz: Reals) -> Reals:
    """Converts hertz to Bark, by Zwicker and Terhardt's formula for the critical-band rate."""
    low, high = 0.00076 * frequencies_hz, (frequencies_hz / 7500) ** 2
    return np.asarray(13 * np.arctan(low) + 3.5 * np.arctan(high))


def barks_per_neper(frequencies_hz: Reals) -> Reals:
    """Returns the derivative of `bark` with respect to the natural logarithm of the frequency."""
    low, high = 0.00076 * frequencies_hz, (frequencies_hz / 7500) ** 2
    return np.asarray(13 * low / (1 + low**2) + 7 * high / (1 + high**2))


@dataclass(frozen=True, eq=False)
class Target:
    """A Target says that a tap at `point_m`, a vertex of the surface, should sound like `modes`."""

    name: str
    point_m: tuple[float, float, float]
    modes: Modes


@dataclass(frozen=True, eq=False)
class Aims:
    """Aims holds the target frequencies, decay times and levels for an object's modes.

    `chosen` indexes the modes that are matched with a recorded mode, and only those have a target
    frequency and decay time. The others may lie anywhere, but should be silent at the tap points.

    `levels` has the shape (targets, modes). A level is an amplitude times the square root of the
    decay time, since loudness follows a mode's energy.
    """

    chosen: Indices
    frequencies_hz: Reals
    decays_s: Reals
    levels: Reals

    @classmethod
    def of(cls, targets: Sequence[Target], eigenvalues: Reals) -> Self:
        """Matches the targets' recorded modes with the object's modes, and returns the resulting
        target frequencies, decay times and levels.

        `eigenvalues` are those of the object with uniform stiffness.
        """
        frequencies_hz, decays_s, levels = _pooled(targets)
        fractions = _loudness_fractions(frequencies_hz, levels)
        chosen, taken = _paired(np.log(eigenvalues) / 2, np.log(frequencies_hz), fractions)
        wanted = np.zeros((len(targets), len(eigenvalues)))
        wanted[:, chosen] = levels[:, taken]
        wanted /= wanted.max(axis=1, keepdims=True)
        return cls(chosen, frequencies_hz[taken], decays_s[taken], wanted)

    @cached_property
    def tuning_weights(self) -> Reals:
        """Returns the weight of each target frequency in the fit of the object's overall frequency
        scale.

        The weights sum to 1, and follow the squared slope of the Bark scale. If the lowest mode
        alone set the scale, an inaudible low mode that is hard to move would detune all the others.
        """
        weights = barks_per_neper(self.frequencies_hz) ** 2
        return np.asarray(weights / weights.sum())

    def tuned_hz(self, eigenvalues: Reals) -> Reals:
        """Converts eigenvalues to frequencies, with the common scale factor that brings the matched
        modes nearest to their target frequencies.

        Scaling them is the same as making the whole object stiffer or softer.
        """
        pitches = np.sqrt(eigenvalues)
        nepers = self.tuning_weights @ np.log(self.frequencies_hz / pitches[self.chosen])
        return np.asarray(pitches * np.exp(nepers))

    def modes(self, eigenvalues: Reals, radiation: Reals) -> Modes:
        """Returns playable modes for these eigenvalues, scaled in frequency to fit the targets.

        A matched mode takes its target's decay time, and the others' decay times are interpolated
        by frequency. Each gain is `radiation` over the square root of the decay time, normalised to
        a maximum of 1.
        """
        frequencies_hz = np.clip(self.tuned_hz(eigenvalues), *RANGES["frequencies_hz"])
        decays_s = np.interp(frequencies_hz, self.frequencies_hz, self.decays_s)
        decays_s[self.chosen] = self.decays_s
        gains = radiation / np.sqrt(decays_s)
        return Modes(frequencies_hz, decays_s, gains / gains.max())


def _pooled(targets: Sequence[Target]) -> tuple[Reals, Reals, Reals]:
    """Merges the modes of all the targets into one list sorted by frequency, in which a mode that
    several targets share appears once.

    Returns the frequencies, the decay times, and the levels with the shape (targets, modes).
    """
    frequencies_hz: list[float] = []
    decays_s: list[float] = []
    levels = np.zeros((len(targets), sum(len(target.modes) for target in targets)))
    for row, modes in zip(levels, (target.modes for target in targets), strict=True):
        for hz, decay_s, gain in zip(
            modes.frequencies_hz, modes.decays_s, modes.gains, strict=True
        ):
            alike = abs(np.log(np.array(frequencies_hz) / hz)) < SAME_MODE_FRACTION
            alike &= abs(np.log(np.array(decays_s) / decay_s)) < np.log(2)
            shared = np.flatnonzero(alike & (row[: len(alike)] == 0))
            row[shared[0] if len(shared) else len(alike)] = abs(gain) * np.sqrt(decay_s)
            if gain and not len(shared):
                frequencies_hz.append(hz)
                decays_s.append(decay_s)
    order = np.argsort(frequencies_hz)
    return np.array(frequencies_hz)[order], np.array(decays_s)[order], levels[:, order]


def _loudness_fractions(frequencies_hz: Reals, levels: Reals) -> Reals:
    """Returns the fraction of each clip's perceived loudness that each mode contributes, with the
    shape (clips, modes).

    A mode that shares its critical band with many others contributes little.
    """
    energies, barks = (
        levels**2 * audibility(np.asarray(frequencies_hz, float)),
        bark(frequencies_hz),
    )
    energies /= energies.max(axis=1, keepdims=True)
    in_band = energies @ 10 ** -abs(barks[:, None] - barks)
    loudness = energies * in_band ** (LOUDNESS_EXPONENT - 1)
    return np.asarray(loudness / loudness.sum(axis=1, keepdims=True))


def _paired(own: Reals, wanted: Reals, fractions: Reals) -> tuple[Indices, Indices]:
    """Matches the object's log frequencies `own` with the `wanted` ones, and returns the indices of
    the matched pairs in each array.

    Dynamic programming finds the order-preserving matching, at any overall transposition, with the
    highest score: the matched loudness `fractions` less a cost for moving each mode.
    """
    worths = fractions.sum(axis=0) - MIN_LOUDNESS_FRACTION
    worths[fractions.argmax(axis=1)] += INDISPENSABLE
    # A soft hinge takes the lowest modes a long way. The higher ones move together.
    reaches = 0.1 + 1.2 / np.arange(1, len(own) + 1) ** 0.7
    tunings = np.linspace(wanted[0] - own[-1], wanted[-1] - own[0], TUNINGS)[:, None]
    tables = np.zeros((len(own) + 1, TUNINGS, len(wanted) + 1))
    for mode, reach in enumerate(reaches):
        gains = worths - MOVING_COST * ((wanted - own[mode] - tunings) / reach) ** 2
        either = np.maximum(tables[mode, :, :-1] + gains, tables[mode, :, 1:])
        tables[mode + 1, :, 1:] = np.maximum.accumulate(either, axis=1)
    totals = tables[:, tables[-1, :, -1].argmax()]
    row, column, pairs = len(own), len(wanted), []
    while row and column:
        if totals[row, column] == totals[row - 1, column]:
            row -= 1
        elif totals[row, column] == totals[row, column - 1]:
            column -= 1
        else:
            row, column = row - 1, column - 1
            pairs.append((row, column))
    chosen, taken = np.array(pairs[::-1]).T
    return chosen, taken
