"""Predicts where a listener would point, by the sagittal-plane model of Baumgartner, Majdak and
Laback (2014), "Modeling sound-source localization in sagittal planes for human listeners".

The grid must be interaural-polar, as CIPIC's is, so that its directions fall into planes.
"""

import functools
from typing import NamedTuple

import numpy as np

from treadle.plugins.binaural.sphere import Floats, unit_vectors
from treadle.studio.personal_hrtf.cues import BANDS_HZ, Cues
from treadle.studio.personal_hrtf.grid import Rows
from treadle.studio.personal_hrtf.listener import SimulatedListener

MIN_HZ, MAX_HZ = 700, 18_000
SELECTIVITY, SENSITIVITY = 6.0, 0.7
BINAURAL_DEG, SCATTER_DEG = 13.0, 17.0
MAX_LATERAL_DEG = 30.0
# Converts a pointing error into the listener's scale, on which a set is then "better" from 1.5°,
# and "much better" from 6°.
DEGREES_PER_DB = 10.0


class Errors(NamedTuple):
    """Holds a listener's predicted errors of localisation with one set of HRTFs."""

    # Answers on the wrong side, for targets more than 30° from overhead.
    front_back_percent: float
    # Answers more than 90° out.
    quadrant_percent: float
    # The RMS error of the others.
    polar_deg: float


def gammatone_powers() -> Floats:
    """Returns the matrix that converts the band powers of HRTF cues to the output powers of a
    gammatone filter bank.

    The filters are of the fourth order, and one equivalent rectangular bandwidth apart.
    """
    low, high = 9.265 * np.log1p(np.array([MIN_HZ, MAX_HZ]) / 228.8)
    centres_hz = 228.8 * np.expm1(np.arange(low, high) / 9.265)
    fine_hz = np.arange(BANDS_HZ[0], BANDS_HZ[-1], 10.0)
    widths_hz = 1.019 * (24.7 + centres_hz / 9.265)
    powers = (1 + ((fine_hz[:, None] - centres_hz) / widths_hz) ** 2) ** -4.0
    spread = np.array([np.interp(fine_hz, BANDS_HZ, alone) for alone in np.eye(len(BANDS_HZ))])
    return spread @ (powers / powers.sum(axis=0))


GAMMATONE_POWERS = gammatone_powers().astype(np.float32)


def rising_edges(cues: Cues, common_db: Cues) -> Cues:
    """Returns the positive spectral gradients of HRTF cues across gammatone bands, after
    subtracting the direction-independent spectrum `common_db`."""
    levels_db = 10 * np.log10(10 ** ((cues[..., 1:] - common_db) / 10) @ GAMMATONE_POWERS)
    return np.maximum(np.diff(levels_db), 0)


def common_part_db(cues: Cues) -> Cues:
    """Returns the mean spectrum over all directions, which carries no direction."""
    return cues[..., 1:].mean(axis=0)


def wrapped(angles_deg: Floats) -> Floats:
    """Returns the angles wrapped to between -180° and 180°."""
    return (angles_deg + 180) % 360 - 180


class Localiser:
    """A Localiser models where a listener who has grown up with `ears` hears sounds."""

    def __init__(self, ears: Cues, directions_deg: Floats) -> None:
        x, y, z = unit_vectors(directions_deg).T
        self._lateral_deg = np.degrees(np.arcsin(y)).round(1)
        self._polar_deg = np.degrees(np.arctan2(z, x))
        self._templates = rising_edges(ears, common_part_db(ears))
        # For each direction, those of its plane.
        self._planes = np.array([np.flatnonzero(self._lateral_deg == a) for a in self._lateral_deg])
        self._scatters = {}
        for lateral_deg, plane in dict(zip(self._lateral_deg, self._planes, strict=True)).items():
            apart = np.radians(self._polar_deg[plane, None] - self._polar_deg[plane])
            spread = np.radians(SCATTER_DEG) / np.cos(np.radians(lateral_deg))
            self._scatters[lateral_deg] = np.exp((np.cos(apart) - 1) / spread**2)

    def answers(self, edges: Cues, rows: Rows) -> tuple[Floats, Floats]:
        """Returns the polar angles at which the listener might point, and the probability of each,
        for every sound.

        `rows` holds the indices of the sounds' true directions, and `edges` their positive spectral
        gradients.
        """
        planes, lateral_deg = self._planes[rows], self._lateral_deg[rows]
        distances = np.abs(edges[:, None] - self._templates[planes]).mean(axis=-1).astype(float)
        likeness = 1 / (1 + np.exp(SELECTIVITY * (distances - SENSITIVITY)))
        left = 1 / (1 + np.exp(-lateral_deg[:, None] / BINAURAL_DEG))
        both = left * likeness[..., 0] + (1 - left) * likeness[..., 1]
        pointed = np.array(
            [self._scatters[a] @ it for a, it in zip(lateral_deg, both, strict=True)]
        )
        return self._polar_deg[planes], pointed / pointed.sum(axis=1, keepdims=True)

    def mean_error_deg(self, edges: Cues, rows: Rows) -> float:
        """Returns the expected pointing error in degrees, for sounds with the positive spectral
        gradients `edges` at the direction indices `rows`.

        It is measured along the sphere, so that it counts for less at the sides.
        """
        polar_deg, probabilities = self.answers(edges, rows)
        errors_deg = np.abs(wrapped(polar_deg - self._polar_deg[rows, None]))
        shrink = np.cos(np.radians(self._lateral_deg[rows]))
        return float(np.mean(shrink * (probabilities * errors_deg).sum(axis=1)))

    def errors(self, cues: Cues) -> Errors:
        """Returns the listener's predicted front-back, quadrant and polar errors with the HRTF cues
        `cues`, for directions near the median plane."""
        rows = np.flatnonzero(np.abs(self._lateral_deg) <= MAX_LATERAL_DEG)
        polar_deg, probabilities = self.answers(
            rising_edges(cues[rows], common_part_db(cues)), rows
        )
        meant_deg = self._polar_deg[rows, None]
        errors_deg = wrapped(polar_deg - meant_deg)
        near = probabilities * (np.abs(errors_deg) <= 90)
        swapped = (probabilities * ((np.abs(polar_deg) < 90) != (np.abs(meant_deg) < 90))).sum(
            axis=1
        )
        return Errors(
            100 * float(swapped[np.abs(meant_deg[:, 0] - 90) > 30].mean()),
            100 * float(1 - near.sum(axis=1).mean()),
            float(np.sqrt((near * errors_deg**2).sum() / near.sum())),
        )


class PointingListener(SimulatedListener):
    """A PointingListener is a simulated listener who prefers the HRTF set with which it would
    localise a moving sound more accurately.

    It ignores timbre.
    """

    @functools.cached_property
    def _localiser(self) -> Localiser:
        """Returns the model of where this listener hears sounds."""
        return Localiser(self._ears, self._blender.directions_deg)

    def distance(self, blend: Floats, rows: Rows) -> float:
        """Returns the mean pointing error with a blend of HRTFs, at the direction indices `rows`.

        It is scaled from degrees to the dB in which a simulated listener compares sets.
        """
        all_round = np.arange(0, len(self._ears), 13)
        common_db = common_part_db(self._blender.cues(blend, all_round))
        edges = rising_edges(self._blender.cues(blend, rows), common_db)
        return self._localiser.mean_error_deg(edges, rows) / DEGREES_PER_DB
