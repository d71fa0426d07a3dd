"""The kinds of layer in a ground, and how each becomes data for the audio thread."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from treadle.engine.native import Memory, lib
from treadle.engine.status import SILENCE_DB
from treadle.plugins.modes import Modes, mode_table

TIME_CONSTANTS_PER_DECAY = float(np.log(1000))
Curve = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Layer:
    """`levels_db` is the energy per octave of a step of force 1, against a second at full scale."""

    kind: ClassVar[int]

    bands_hz: list[float]
    levels_db: list[float]
    headphones_db: float = 0.0
    shaker_db: float = SILENCE_DB

    def config(self, memory: Memory) -> Any:
        raise NotImplementedError

    def tail_s(self) -> float:
        raise NotImplementedError

    def entry(self, memory: Memory) -> dict[str, Any]:
        heard, felt = (
            10 ** (db / 20) if db > SILENCE_DB else 0 for db in (self.headphones_db, self.shaker_db)
        )
        config = self.config(memory)
        return {"kind": self.kind, "headphone_gain": heard, "shaker_gain": felt, "config": config}

    def across_bands(self, values: list[float] | Curve, frequencies_hz: Curve) -> Curve:
        return np.interp(np.log(frequencies_hz), np.log(self.bands_hz), values)

    def energies_between(self, edges_hz: Curve) -> Curve:
        centres_hz = np.sqrt(edges_hz[1:] * edges_hz[:-1])
        return 10 ** (self.across_bands(self.levels_db, centres_hz) / 10) * np.diff(
            np.log2(edges_hz)
        )


@dataclass(frozen=True, kw_only=True)
class Impact(Layer):
    """A solid body that the sole strikes."""

    kind = lib.TREADLE_LAYER_IMPACT

    decays_s: list[float]
    modes: int = 192
    contact_ms: float = 0.5
    modal_mass_kg: float = 30.0
    coherence: float = 0.5

    def body(self) -> Modes:
        # Evenly spaced at the bottom, as on a plate, and thinning out where the ear cannot tell.
        knee_hz = 250.0
        ends_hz = np.array([self.bands_hz[0], self.bands_hz[-1]]) + knee_hz
        edges_hz = np.geomspace(ends_hz[0], ends_hz[1], self.modes + 1) - knee_hz
        chance = np.random.default_rng(self.modes)
        frequencies_hz = chance.uniform(edges_hz[:-1], edges_hz[1:])
        decays_s = np.exp(self.across_bands(np.log(self.decays_s), frequencies_hz))
        decays_s *= np.exp(chance.uniform(-0.3, 0.3, self.modes))
        gains = np.sqrt(4 * self.energies_between(edges_hz) * TIME_CONSTANTS_PER_DECAY / decays_s)
        return Modes(frequencies_hz, decays_s, gains)

    def config(self, memory: Memory) -> Any:
        fields = {
            "table": mode_table(self.body(), memory)[0],
            "contact_s": self.contact_ms / 1000,
            "modal_mass_kg": self.modal_mass_kg,
            "coherence": self.coherence,
        }
        return memory.new("treadle_impact_layer *", fields)

    def tail_s(self) -> float:
        return 1.5 * max(self.decays_s)


@dataclass(frozen=True, kw_only=True)
class Grains(Layer):
    """Many small impacts, at random times and with power-law energies."""

    kind = lib.TREADLE_LAYER_GRAINS

    grains_per_step: float
    attack_ms: float = 5.0
    release_ms: float = 50.0
    exponent: float = -1.6
    range_db: float = 30.0
    resonance_q: float = 10.0
    modes_per_grain: int = 2

    def config(self, memory: Memory) -> Any:
        # Where the spectrum is weak, grains are both rarer and softer.
        fine_hz = np.geomspace(self.bands_hz[0], self.bands_hz[-1], 1025)
        energies = self.energies_between(fine_hz)
        likelihood = np.append(0, np.cumsum(np.sqrt(energies * fine_hz[1:])))
        shares = np.linspace(0, likelihood[-1], lib.TREADLE_GRAIN_BINS + 1)
        edges_hz = np.interp(shares, likelihood, fine_hz)
        bin_energies = np.diff(np.interp(edges_hz, fine_hz, np.append(0, np.cumsum(energies))))
        fields = {
            "bin_edges_hz": edges_hz.tolist(),
            "bin_energies": (bin_energies * len(bin_energies)).tolist(),
            "grains_per_step": self.grains_per_step,
            "attack_s": self.attack_ms / 1000,
            "release_s": self.release_ms / 1000,
            "exponent": self.exponent,
            "range_ratio": 10 ** (self.range_db / 10),
            "resonance_q": self.resonance_q,
            "modes_per_grain": self.modes_per_grain,
        }
        return memory.new("treadle_grain_layer *", fields)

    def tail_s(self) -> float:
        return 0.1 + 16 * max(self.attack_ms, self.release_ms) / 1000


LAYER_KINDS: dict[str, type[Layer]] = {"impact": Impact, "grains": Grains}
