"""Turns a sounding object into the layers of a ground, so that it can be walked on."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treadle.plugins.footsteps.layers import Curve, Impact, Layer
from treadle.plugins.modal.modes import TIME_CONSTANTS_PER_DECAY, Modes
from treadle.plugins.sounding_object.asset import SoundingObject
from treadle.plugins.sounding_object.voicing import Voicing, audibility, blow_spectrum

# The energy of a step of force 1, against a second at full scale. It is about that of the built-in
# hard grounds.
STEP_DB = -27.0
MAX_AMPLITUDE = 0.7
# The range of the sole's contact time, and its length in cycles of the object's mean frequency. A
# sole must be hard enough to reach the modes of a small, high-pitched object.
CONTACTS_MS, CYCLES_IN_CONTACT = (0.1, 0.3), 0.4
# Steps would pile up on a floor that rang for longer than this, and feet would damp it.
MAX_DECAY_S = 1.5


@dataclass(frozen=True, kw_only=True)
class ObjectImpact(Impact):
    """An ObjectImpact is an impact layer that rings the given modes of a sounding object.

    Other impact layers generate random modes from their band levels.
    """

    given: Modes

    def body(self) -> Modes:
        return self.given

    def spectrum(self) -> tuple[Curve, Curve]:
        energies = self.given.gains**2 * self.given.decays_s / (4 * TIME_CONSTANTS_PER_DECAY)
        return self.given.frequencies_hz, energies


def floor_layers(thing: SoundingObject, boards: Sequence[Layer]) -> tuple[Layer, ...]:
    """Returns the footstep layers of a floor made of a sounding object, scaled to be about as loud
    as a built-in ground.

    `boards` holds the layers of a wooden floor. The object's modes replace the first of them, and
    the rest supply the scuffing noise and the low thud.
    """
    voicing = Voicing.of(thing)
    order = np.argsort(voicing.modes.frequencies_hz)
    order = order[voicing.rms_gains[order] != 0]
    hz, gains = voicing.modes.frequencies_hz[order], voicing.rms_gains[order]
    decays_s = np.minimum(voicing.modes.decays_s[order], MAX_DECAY_S)
    energies = gains**2 * decays_s / (4 * TIME_CONSTANTS_PER_DECAY)
    centre_hz = np.exp(np.average(np.log(hz), weights=energies))
    contact_ms = float(np.clip(1000 * CYCLES_IN_CONTACT / centre_hz, *CONTACTS_MS))
    blow = blow_spectrum(hz, contact_ms / 1000)
    scale = min(
        np.sqrt(10 ** (STEP_DB / 10) / (energies @ (blow**2 * audibility(hz)))),
        MAX_AMPLITUDE / np.linalg.norm(gains * blow),
    )
    struck = ObjectImpact(
        given=Modes(hz, decays_s, scale * gains),
        bands_hz=[],
        levels_db=[],
        decays_s=[float(decays_s.max())],
        contact_ms=contact_ms,
        shaker_db=-6.0,
    )
    return tuple(dataclasses.replace(layer, fixed=True) for layer in (struck, *boards[1:]))
