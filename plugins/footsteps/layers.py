"""Defines the kinds of layer in a ground: their keys in a preset file, and how each becomes data
for the audio thread."""

import dataclasses
from dataclasses import MISSING, dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.files.toml import Table
from treadle.engine.native import Memory, lib
from treadle.engine.runtime.status import SILENCE_DB
from treadle.plugins.modal.modes import TIME_CONSTANTS_PER_DECAY, Modes, mode_table
from treadle.plugins.sounding_object.voicing import audibility

MAX_BANDS = 64
Curve = NDArray[np.float64]


def key(minimum: float, maximum: float, default: Any = MISSING, *, fitted: bool = False) -> Any:
    """Declares a dataclass field that is read from a preset file, with its range and default.

    The field holds a number, or a list with one for each frequency band. `treadle ground fit`
    adjusts the fields that are declared with `fitted`.
    """
    return dataclasses.field(
        default=default, metadata={"range": (minimum, maximum), "fitted": fitted}
    )


@dataclass(frozen=True, kw_only=True)
class Layer:
    """A Layer is one component of a ground's or a shoe's sound, with a spectrum given by bands.

    `levels_db` is the energy per octave of a footstep of force 1, in dB relative to one second at
    full scale. A `fixed` layer is left alone by `treadle ground fit`.
    """

    kind: ClassVar[int]

    bands_hz: list[float]
    levels_db: list[float] = key(SILENCE_DB, 0, fitted=True)
    headphones_db: float = key(SILENCE_DB, 24, 0.0)
    shaker_db: float = key(SILENCE_DB, 40, SILENCE_DB)
    fixed: bool = False

    @classmethod
    def read(cls, table: Table) -> Self:
        """Returns the layer that a [[layer]] table describes, with every key checked."""
        table.allow_only(["kind", *(field.name for field in dataclasses.fields(cls))])
        bands_hz = table.numbers("bands_hz", 10, 24_000)
        with table.blaming("bands_hz"):
            if not 2 <= len(bands_hz) <= MAX_BANDS or min(np.diff(bands_hz)) < 1:
                raise TreadleError(f"bands_hz needs 2 to {MAX_BANDS} frequencies that rise.")
        values: dict[str, Any] = {"bands_hz": bands_hz, "fixed": table.flag("fixed")}
        for field in dataclasses.fields(cls):
            if field.metadata and (field.name in table or field.default is MISSING):
                minimum, maximum = field.metadata["range"]
                if field.type == list[float]:
                    values[field.name] = table.numbers(field.name, minimum, maximum, len(bands_hz))
                else:
                    read = table.integer if field.type is int else table.number
                    values[field.name] = read(field.name, minimum, maximum)
        return cls(**values)

    def config(self, memory: Memory) -> Any:
        """Returns the C struct that describes this kind of layer, allocated in `memory`."""
        raise NotImplementedError

    def tail_s(self) -> float:
        """Returns how long the layer sounds after a step."""
        raise NotImplementedError

    def entry(self, memory: Memory) -> dict[str, Any]:
        """Returns the fields of the layer's `treadle_layer`: its kind, gains and config."""
        heard, felt = (
            10 ** (db / 20) if db > SILENCE_DB else 0 for db in (self.headphones_db, self.shaker_db)
        )
        config = self.config(memory)
        return {"kind": self.kind, "headphone_gain": heard, "shaker_gain": felt, "config": config}

    def spectrum(self) -> tuple[Curve, Curve]:
        """Returns the layer's energy spectrum for a footstep of force 1, as frequencies in hertz
        and the energy at each.
        """
        edges_hz = np.geomspace(self.bands_hz[0], self.bands_hz[-1], 33)
        return np.sqrt(edges_hz[1:] * edges_hz[:-1]), self.energies_between(edges_hz)

    def octave_energies(self) -> Curve:
        """Returns the energy in the headphones by octave band, weighted for loudness."""
        frequencies_hz, energies = self.spectrum()
        centres = np.arange(lib.TREADLE_LAYERS_OCTAVES)
        octaves = np.clip(np.log2(frequencies_hz / lib.TREADLE_LAYERS_MIN_HZ), 0, centres[-1])
        heard = energies * 10 ** (self.headphones_db / 10) * audibility(frequencies_hz)
        return np.asarray(np.maximum(1 - np.abs(octaves - centres[:, None]), 0) @ heard)

    def across_bands(self, values: list[float] | Curve, frequencies_hz: Curve) -> Curve:
        """Interpolates `values`, which are given at the layer's band frequencies, to
        `frequencies_hz` along a logarithmic frequency axis.
        """
        return np.interp(np.log(frequencies_hz), np.log(self.bands_hz), values)

    def energies_between(self, edges_hz: Curve) -> Curve:
        """Returns the layer's energy, for a footstep of force 1, in each band that `edges_hz`
        bounds.
        """
        centres_hz = np.sqrt(edges_hz[1:] * edges_hz[:-1])
        return 10 ** (self.across_bands(self.levels_db, centres_hz) / 10) * np.diff(
            np.log2(edges_hz)
        )


@dataclass(frozen=True, kw_only=True)
class Resonant(Layer):
    """A Resonant layer is a bank of resonant modes, whose decay times are given by
    frequency band.
    """

    decays_s: list[float] = key(0.003, 10, fitted=True)
    modes: int = key(1, 1024, 192)

    def body(self) -> Modes:
        """Returns resonant modes that span the layer's frequency range, with its levels and decay
        times.

        They are random, but the same every time.
        """
        # The modes are evenly spaced at the bottom, as on a plate, and thin out where the ear
        # cannot tell.
        knee_hz = 250.0
        ends_hz = np.array([self.bands_hz[0], self.bands_hz[-1]]) + knee_hz
        edges_hz = np.geomspace(ends_hz[0], ends_hz[1], self.modes + 1) - knee_hz
        random = np.random.default_rng(self.modes)
        frequencies_hz = random.uniform(edges_hz[:-1], edges_hz[1:])
        decays_s = np.exp(self.across_bands(np.log(self.decays_s), frequencies_hz))
        decays_s *= np.exp(random.uniform(-0.3, 0.3, self.modes))
        gains = np.sqrt(4 * self.energies_between(edges_hz) * TIME_CONSTANTS_PER_DECAY / decays_s)
        return Modes(frequencies_hz, decays_s, gains)


@dataclass(frozen=True, kw_only=True)
class Impact(Resonant):
    """An Impact layer is a solid body that the sole strikes."""

    kind = lib.TREADLE_LAYER_IMPACT

    contact_ms: float = key(0.1, 20, 0.4)
    modal_mass_kg: float = key(1, 10_000, 30.0)
    coherence: float = key(0, 1, 0.3)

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
class SlowRelease(Layer):
    """A SlowRelease layer spreads a footstep's energy over an attack and release envelope,
    optionally in random bursts.
    """

    attack_ms: float = key(0.2, 500, 5.0, fitted=True)
    release_ms: float = key(1, 500, 50.0, fitted=True)
    bursts_db: float = key(0, 12, 0.0, fitted=True)
    burst_ms: float = key(0.5, 200, 8.0)

    def flow(self) -> dict[str, float]:
        """Returns the fields of a `treadle_flow`, which says how the energy is released."""
        return {
            "attack_s": self.attack_ms / 1000,
            "release_s": self.release_ms / 1000,
            "bursts_db": self.bursts_db,
            "burst_s": self.burst_ms / 1000,
        }

    def tail_s(self) -> float:
        return 0.1 + 9 * max(self.attack_ms, self.release_ms) / 1000


@dataclass(frozen=True, kw_only=True)
class Loose(SlowRelease):
    """A Loose layer is the sound of loose material, such as gravel, whose spectrum varies from step
    to step by `variation_db`.
    """

    variation_db: float = key(0, 12, 0.0)


@dataclass(frozen=True, kw_only=True)
class Grains(Loose):
    """A Grains layer is many small impacts, or bubbles, at random times and with power-law
    energies."""

    kind = lib.TREADLE_LAYER_GRAINS

    grains_per_step: float = key(1, 8000, fitted=True)
    exponent: float = key(-4, 0, -1.6)
    range_db: float = key(1, 60, 30.0)
    resonance_q: float = key(1, 200, 10.0)
    modes_per_grain: int = key(1, 4, 2)
    rise: float = key(0, 0.3, 0.0)

    def config(self, memory: Memory) -> Any:
        # Where the spectrum is weak, grains are both rarer and softer.
        fine_hz = np.geomspace(self.bands_hz[0], self.bands_hz[-1], 513)
        energies = self.energies_between(fine_hz)
        likelihood = np.append(0, np.cumsum(np.sqrt(energies) * fine_hz[1:] ** 0.25))
        quantiles = np.linspace(0, likelihood[-1], lib.TREADLE_GRAIN_BINS + 1)
        edges_hz = np.interp(quantiles, likelihood, fine_hz)
        bin_energies = np.diff(np.interp(edges_hz, fine_hz, np.append(0, np.cumsum(energies))))
        fields = {
            "bin_edges_hz": edges_hz.tolist(),
            "bin_energies": (np.maximum(bin_energies, 0) * len(bin_energies)).tolist(),
            "grains_per_step": self.grains_per_step,
            "flow": self.flow(),
            "exponent": self.exponent,
            "range_ratio": 10 ** (self.range_db / 10),
            "resonance_q": self.resonance_q,
            "modes_per_grain": self.modes_per_grain,
            "variation_db": self.variation_db,
            "rise": self.rise,
        }
        return memory.new("treadle_grain_layer *", fields)


@dataclass(frozen=True, kw_only=True)
class Hiss(Loose):
    """A Hiss layer is shaped noise, which stands for grains too many and too small to count."""

    kind = lib.TREADLE_LAYER_HISS

    def config(self, memory: Memory) -> Any:
        centres_hz = np.geomspace(self.bands_hz[0], self.bands_hz[-1], lib.TREADLE_HISS_BANDS)
        octaves = np.log2(centres_hz[1] / centres_hz[0])
        energies = octaves * 10 ** (self.across_bands(self.levels_db, centres_hz) / 10)
        fields = {
            "centres_hz": centres_hz.tolist(),
            "energies": energies.tolist(),
            "q": min(0.9 / octaves, 10),  # neighbours then overlap without ripple
            "variation_db": self.variation_db,
            "flow": self.flow(),
        }
        return memory.new("treadle_hiss_layer *", fields)


@dataclass(frozen=True, kw_only=True)
class Creak(SlowRelease, Resonant):
    """A Creak layer is a board that sticks and slips as it bends."""

    kind = lib.TREADLE_LAYER_CREAK

    modes: int = key(1, 64, 12)
    slips_per_s: float = key(5, 2000, 150.0)
    likelihood: float = key(0, 1, 0.85)

    def config(self, memory: Memory) -> Any:
        body = self.body()
        # Opposite signs keep the sum from being a plain sawtooth.
        body = Modes(body.frequencies_hz, body.decays_s, body.gains * (-1) ** np.arange(len(body)))
        fields = {
            "table": mode_table(body, memory)[0],
            "flow": self.flow(),
            "slips_per_s": self.slips_per_s,
            "likelihood": self.likelihood,
        }
        return memory.new("treadle_creak_layer *", fields)


LAYER_KINDS: dict[str, type[Layer]] = {
    "impact": Impact,
    "grains": Grains,
    "hiss": Hiss,
    "creak": Creak,
}
