"""Works out which modes of a sounding object are played, and how loud."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.native import Memory, lib
from treadle.plugins.modal.modes import TIME_CONSTANTS_PER_DECAY, Modes, mode_table
from treadle.plugins.sounding_object import asset, noise_modes
from treadle.plugins.sounding_object.asset import SoundingObject, parts_of
from treadle.plugins.sounding_object.surface import Surface

Numbers = NDArray[np.float64]

# The top is below half of every common rate, so that an object is the same at all of them.
MIN_HZ, MAX_HZ = 15.0, 20_000.0
# A mesh has no residual, and lacks the noise of the contact itself, so it is given this tick. It is
# all that is heard of a marble, whose modes are too high.
TICK = Modes(
    [2310, 2870, 3350, 4120, 4740, 5530, 6480, 7290, 8560, 9710, 11_300, 13_100],
    0.005,
    0.15 * np.array([0.6, -0.8, -1, 1, -1, 1, 1, -1, 1, -1, -0.8, 0.6]),
)
MAX_MODES = asset.MAX_MODES + noise_modes.MAX_MODES
SAMPLED_VERTICES = 1024
# The time over which the ear sums a blow.
LOUDNESS_S = 0.1
# The levels at a typical point: a hit at 1 m/s, and a scrape or a roll at 0.5 m/s.
HIT_RMS, HIT_PEAK, STROKE_RMS = 0.07, 0.45, 0.03
TYPICAL_CONTACT_S = 0.00013
# The kernel's forces at that speed, in N^2/Hz. The roll's top allows for faster, brighter ones.
STROKE_HZ = (20, 100, 500, 1000, 2000, 4000, 8000, 12_000, 20_000)
STROKE_SPECTRA_DB = {
    lib.TREADLE_TOUCH_SCRAPE: (-57, -57, -55, -54, -52, -50, -49, -49, -55),
    lib.TREADLE_TOUCH_ROLL: (-56, -53, -42, -34, -36, -42, -54, -62, -70),
}


def audibility(frequencies_hz: Numbers) -> Numbers:
    """Returns a loudness weight for the energy at each frequency, which rolls off below 400 Hz and
    above 14 kHz.
    """
    return 1 / (1 + (400 / (frequencies_hz + 1)) ** 2) / (1 + (frequencies_hz / 14_000) ** 8)


def blow_spectrum(frequencies_hz: Numbers, contact_s: Numbers | float) -> Numbers:
    """Returns the magnitude spectrum of an impact's force pulse of duration `contact_s`.

    It is 1 at 0 Hz, and scales the amplitude of a mode at each of `frequencies_hz`.
    """
    return np.exp(-0.62 * (frequencies_hz * contact_s) ** 2)


def early_powers(decays_s: Numbers) -> Numbers:
    """Returns each mode's mean power over the ear's integration time (0.1 s) after an impact, as a
    fraction of its initial power.
    """
    fall = 2 * TIME_CONSTANTS_PER_DECAY * LOUDNESS_S / decays_s
    return np.asarray(-np.expm1(-fall) / fall)


@dataclass(frozen=True, eq=False)
class Voicing:
    """Holds the modes that are played for a sounding object: its resonant modes, and then short
    ones that approximate its residual or contact noise.

    Resonant modes outside the audible range are muted.
    """

    modes: Modes
    surface: Surface | None
    own_count: int
    # Each mode's gain on the surface, as a root mean square.
    rms_shapes: Numbers

    @classmethod
    def of(cls, thing: SoundingObject, *, at_any_pitch: bool = False) -> Self:
        """Collects the modes to play for an object: its own, and those that approximate its noise.

        `at_any_pitch` keeps the modes outside the audible range, for a node that transposes the
        object.
        """
        own, surface, residual = thing.modes, parts_of(thing).surface, parts_of(thing).residual
        heard = (own.frequencies_hz >= MIN_HZ) & (own.frequencies_hz <= MAX_HZ)
        shapes = _mean_squares(surface) ** 0.5 if surface else np.ones(len(own))
        groups = [Modes(own.frequencies_hz, own.decays_s, own.gains * (heard | at_any_pitch))]
        if residual and residual.samples.any():
            groups.append(noise_modes.noise_modes(residual.samples, residual.rate_hz))
        elif surface and not at_any_pitch:
            size = min(float(np.linalg.norm(own.gains * shapes)), 1e6)
            groups.append(Modes(TICK.frequencies_hz, TICK.decays_s, size * TICK.gains))
        modes = Modes(
            *(
                np.concatenate([getattr(each, name) for each in groups])
                for name in asset.MODE_ARRAYS
            )
        )
        voicing = cls(modes, surface, len(own), np.append(shapes, np.ones(len(modes) - len(own))))
        if not voicing.rms_gains.any():
            raise TreadleError(
                f"the object has no mode from {MIN_HZ:g} to {MAX_HZ:g} Hz, so it cannot be "
                "heard. Give it one."
            )
        return voicing

    @property
    def rms_gains(self) -> Numbers:
        """Gives each mode's gain times the root mean square of its shape on the surface."""
        return self.modes.gains * self.rms_shapes

    def shapes_at(self, point_m: ArrayLike) -> Numbers:
        """Returns each mode shape's value at a point, divided by its RMS over the surface."""
        shapes = self.rms_shapes.copy()
        if self.surface:
            shapes[: self.own_count] = self.surface.gains_at(point_m)
        return shapes / np.maximum(self.rms_shapes, 1e-30)

    def playable(self, memory: Memory) -> Any:
        """Returns a pointer to a `treadle_object_asset`, with a level for each kind of touch."""
        hz, decays_s, squares = self.modes.frequencies_hz, self.modes.decays_s, self.modes.gains**2
        struck = squares * blow_spectrum(hz, TYPICAL_CONTACT_S) ** 2
        powers = struck * early_powers(decays_s) / 2
        # Modes of mixed signs seldom add up to more than this many times their root sum of squares.
        peak = min(2, np.sqrt(len(hz))) * np.sqrt(self._usual_sum(struck))
        if not self.surface:
            peak = max(peak, abs(self.modes.gains @ blow_spectrum(hz, TYPICAL_CONTACT_S)) / 2)
        levels = [0.0] * 3
        levels[lib.TREADLE_TOUCH_HIT] = min(
            HIT_RMS / np.sqrt(self._usual_sum(powers)), HIT_PEAK / peak
        )
        for touch, spectrum_db in STROKE_SPECTRA_DB.items():
            spectrum = 10 ** (np.interp(np.log(hz), np.log(STROKE_HZ), spectrum_db) / 10)
            # A stroke seldom lasts long enough to fill a slow mode.
            energies = squares * np.minimum(decays_s, 10) / (4 * TIME_CONSTANTS_PER_DECAY)
            levels[touch] = STROKE_RMS / np.sqrt(self._usual_sum(energies * spectrum / 2))
        fields = {
            "table": mode_table(self.modes, memory)[0],
            "powers": memory.array((powers / self._usual_sum(powers)).astype("f4"), "float *"),
            "levels": levels,
            "lowest_hz": hz[self.rms_gains != 0].min(),
        }
        if self.surface:
            fields["surface"] = memory.keep(self.surface).pointer
        return memory.new("treadle_object_asset *", fields)

    def _usual_sum(self, weights: Numbers) -> float:
        """Returns the median, over the surface's vertices, of the weighted sum of squared mode
        shapes.
        """
        mean = float(weights @ self.rms_shapes**2)
        if not self.surface:
            return mean
        own, rest = np.split(weights, [self.own_count])
        some = self.surface.gains[:: -(-len(self.surface.gains) // SAMPLED_VERTICES)].astype(float)
        return max(float(np.median(some**2 @ own) + rest.sum()), mean / 10)


def _mean_squares(surface: Surface) -> Numbers:
    """Returns each mode's mean squared gain over the vertices."""
    squares = np.einsum("vm,vm->m", surface.gains, surface.gains, dtype=float)
    return np.asarray(squares / len(surface.gains))
