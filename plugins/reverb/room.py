"""Defines Room, which is given by its size and materials, and simulates it with pyroomacoustics."""

import functools
import numbers
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from treadle.engine.errors import TreadleError, checked_number, unknown_name
from treadle.plugins.reverb.acoustics import (
    LENGTH_IN_DECAYS,
    OCTAVES_HZ,
    SPEED_OF_SOUND_M_S,
    Acoustics,
    Floats,
)
from treadle.plugins.reverb.response import MAX_RESPONSE_S

Material = str | float | Sequence[float]

# Materials are tabulated up to 8 kHz. The top octave takes its absorption from the one below.
MATERIAL_OCTAVES = 7
# This is the energy that air takes in a metre, at 20 °C and 50 to 70% humidity: the table of
# pyroomacoustics, continued to 16 kHz.
AIR_LOSS_PER_M = 1e-3 * np.array([0.1, 0.3, 0.6, 1.0, 1.7, 4.1, 13.5, 48.0])
REFLECTION_ORDER = 3
# Where sound bounces often, fewer rays cover the room as well.
TOTAL_BOUNCES, MIN_RAYS, MAX_RAYS = 3e6, 1000, 100_000
HISTOGRAM_STEP_S = 0.004
MAX_DECAY_S = MAX_RESPONSE_S / LENGTH_IN_DECAYS
MAX_MEAN_ABSORPTION = 0.8


@dataclass(frozen=True)
class Room:
    """Describes a room for `Reverb(source, room=...)`: a box of length, width and height in metres.

    A material is a name from the table of pyroomacoustics, the fraction of energy that it absorbs,
    or seven such fractions for the octaves from 125 Hz to 8 kHz. `scattering` is the fraction of
    each reflection that furniture and relief spread in all directions.
    """

    size_m: Sequence[float]
    _: KW_ONLY
    walls: Material = "plasterboard"
    floor: Material = "wood_16mm"
    ceiling: Material = "ceiling_plasterboard"
    scattering: float = 0.5

    def __post_init__(self) -> None:
        if not isinstance(self.size_m, list | tuple | np.ndarray) or np.size(self.size_m) != 3:
            raise TreadleError(f"size_m must be length, width and height, not {self.size_m!r}.")
        checked: dict[str, object] = {
            "size_m": tuple(checked_number("size_m", side, 1, 200) for side in self.size_m),
            "scattering": checked_number("scattering", self.scattering, 0.05, 1),
        }
        for surface in ("walls", "floor", "ceiling"):
            checked[surface] = checked_material(surface, getattr(self, surface))
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def checked_material(surface: str, material: object) -> Material:
    """Returns a material as a name, a fraction or a tuple of seven, and refuses anything else."""
    if isinstance(material, str):
        return material
    if isinstance(material, numbers.Real):
        return checked_number(surface, material, 0, 1)
    if not isinstance(material, list | tuple | np.ndarray) or np.size(material) != MATERIAL_OCTAVES:
        raise TreadleError(
            f"{surface} must be a material's name, the fraction that it absorbs, or seven "
            f"fractions for the octaves from 125 Hz to 8 kHz; it is {material!r}."
        )
    return tuple(checked_number(surface, fraction, 0, 1) for fraction in material)


def absorption(material: Material) -> Floats:
    """Returns the fraction of energy that a material absorbs in each of the seven octaves."""
    if isinstance(material, str):
        from pyroomacoustics.parameters import materials_absorption_table as table

        if material not in table:
            raise unknown_name("material", material, table)
        material = table[material]["coeffs"]
    fractions = np.atleast_1d(np.asarray(material, float))
    return np.pad(fractions, (0, MATERIAL_OCTAVES - len(fractions)), "edge")


def surface_areas_m2(room: Room) -> Floats:
    """Returns the areas of the room's walls, floor and ceiling, in square metres."""
    length, width, height = room.size_m
    return np.array([2 * height * (length + width), length * width, length * width])


def shoebox(room: Room, reflection_order: int) -> Any:
    """Returns the room as a pyroomacoustics ShoeBox."""
    import pyroomacoustics

    def material(surface: Material) -> Any:
        octaves = {"coeffs": absorption(surface), "center_freqs": OCTAVES_HZ[:MATERIAL_OCTAVES]}
        return pyroomacoustics.Material(octaves, room.scattering)

    materials = dict.fromkeys(("east", "west", "north", "south"), material(room.walls))
    materials |= {"floor": material(room.floor), "ceiling": material(room.ceiling)}
    return pyroomacoustics.ShoeBox(
        list(room.size_m), fs=16_000, materials=materials, max_order=reflection_order
    )


def early_reflections(room: Room) -> Floats:
    """Returns the room's early reflections by the image-source method, as rows for Acoustics.

    The listener stands off every axis of symmetry, and faces a source a little way ahead.
    """
    box, (length, width, height) = shoebox(room, REFLECTION_ORDER), room.size_m
    head = np.array([0.38 * length, 0.43 * width, min(1.6, 0.62 * height)])
    box.add_microphone(head)
    box.add_source(head + np.array([min(2.0, 0.3 * length), min(0.4, 0.1 * width), -0.4 * head[2]]))
    box.image_source_model()
    source, ears = box.sources[0], box.mic_array.R
    paths = source.images - ears
    lengths_m = np.linalg.norm(paths, axis=0)
    # The bounce off the floor between source and listener is part of any dry sound already, and
    # would only comb it.
    kept = source.orders > (paths[2] < -ears[2])
    gains = np.vstack([source.damping, source.damping[-1]]).T / lengths_m[:, None]
    gains *= np.exp(-0.5 * np.outer(lengths_m, AIR_LOSS_PER_M))
    delays_s = (lengths_m - lengths_m.min()) / SPEED_OF_SOUND_M_S
    rows = np.column_stack([delays_s, paths[1] / lengths_m, gains])[kept]
    return np.asarray(rows[np.argsort(rows[:, 0])], float)


def traced_decays_s(room: Room, rays: int) -> Floats:
    """Returns the room's decay time in each octave, by ray tracing.

    It is the T30 of the energy that rays bring after the direct sound, with the loss in the air.
    """
    import pyroomacoustics

    box, size_m = shoebox(room, 0), np.array(room.size_m)
    side_m = size_m.min()
    box.set_ray_tracing(rays, 0.2 * side_m, 1e-7, MAX_DECAY_S, HISTOGRAM_STEP_S)
    box.add_microphone(0.45 * size_m - 0.2 * side_m)
    box.add_source(0.45 * size_m + side_m * np.array([0.3, 0.15, 0.1]))
    pyroomacoustics.libroom.set_rng_seed(1)
    box.ray_tracing()
    energy = np.asarray(box.rt_histograms[0][0][0], float)
    energy = energy[:, np.argmax(energy.any(axis=0)) :]
    time_s = HISTOGRAM_STEP_S * np.arange(energy.shape[1])
    air = np.exp(-SPEED_OF_SOUND_M_S * np.outer(AIR_LOSS_PER_M, time_s))
    decays_s = []
    for octave in np.vstack([energy, energy[-1]]) * air:
        left = np.cumsum(octave[::-1])[::-1]
        level_db = 10 * np.log10(left / left[0] + 1e-30)
        fitted = (level_db <= -5) & (level_db >= -35)
        decays_s.append(-60 / np.polyfit(time_s[fitted], level_db[fitted], 1)[0])
    return np.array(decays_s)


@functools.lru_cache(maxsize=16)
def simulate(room: Room) -> Acoustics:
    """Simulates a room and returns its acoustics, or refuses one too dead or too reverberant."""
    areas_m2, volume_m3 = surface_areas_m2(room), float(np.prod(room.size_m))
    materials = [absorption(material) for material in (room.walls, room.floor, room.ceiling)]
    absorbed = np.average(materials, axis=0, weights=areas_m2)
    if absorbed.max() > MAX_MEAN_ABSORPTION:
        raise TreadleError(
            f"{room} absorbs {absorbed.max():.0%} of the sound at each bounce, and has no "
            f"reverberation above {MAX_MEAN_ABSORPTION:.0%}. Choose harder materials."
        )
    free_path_m = 4 * volume_m3 / areas_m2.sum()
    loss_per_m = absorbed / free_path_m + AIR_LOSS_PER_M[:MATERIAL_OCTAVES]
    max_decay_s = np.log(1e6) / (SPEED_OF_SOUND_M_S * loss_per_m.min())  # by Sabine
    if max_decay_s <= MAX_DECAY_S:
        rays = TOTAL_BOUNCES * free_path_m / (SPEED_OF_SOUND_M_S * max_decay_s)
        decays_s = traced_decays_s(room, int(np.clip(rays, MIN_RAYS, MAX_RAYS)))
        max_decay_s = decays_s.max()
    if max_decay_s > MAX_DECAY_S:
        raise TreadleError(
            f"{room} would ring for {max_decay_s:.0f} s, and the limit is {MAX_DECAY_S:g} s. "
            "Make it smaller, or choose softer materials."
        )
    # Reflections are scattered bounce by bounce, and the last mirrored ones end the early part.
    bounces = min(1 / room.scattering, REFLECTION_ORDER)
    mixing_s = bounces * free_path_m / SPEED_OF_SOUND_M_S
    return Acoustics(volume_m3, mixing_s, decays_s, early_reflections(room))
