"""Defines the elastic materials that an object can be made of."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treadle.engine.errors import checked_number, unknown_name
from treadle.plugins.modal.modes import RANGES, TIME_CONSTANTS_PER_DECAY

# The damping that the air and a light support add to every mode.
SUPPORT_NEPERS_PER_S = 1.0
LIMITS = {
    "young_gpa": (1e-4, 2000),
    "density": (1, 30_000),
    "poisson": (0, 0.49),
    "loss_factor": (1e-6, 0.5),
}


@dataclass(frozen=True)
class Material:
    """A Material holds the constants of an isotropic elastic solid.

    `density` is in kg/m³, and `loss_factor` is 1/Q.
    """

    young_gpa: float
    density: float
    poisson: float
    loss_factor: float

    def __post_init__(self) -> None:
        for name, (minimum, maximum) in LIMITS.items():
            checked_number(name, getattr(self, name), minimum, maximum)

    def changed(self, **values: float | None) -> Self:
        """Returns a copy with these constants replaced, ignoring any that is None."""
        return replace(self, **{name: x for name, x in values.items() if x is not None})

    def decays_s(self, frequencies_hz: ArrayLike) -> NDArray[np.float64]:
        """Returns the time in which a mode at each frequency falls by 60 dB in this material."""
        rates = SUPPORT_NEPERS_PER_S + np.pi * self.loss_factor * np.asarray(frequencies_hz, float)
        return np.asarray(np.clip(TIME_CONSTANTS_PER_DECAY / rates, *RANGES["decays_s"]))


# Round, typical values. The loss factors are those of things in use, well above the pure metals'.
MATERIALS = {
    "steel": Material(200, 7850, 0.3, 4e-4),
    "aluminium": Material(69, 2700, 0.33, 5e-4),
    "brass": Material(100, 8500, 0.34, 7e-4),
    "bronze": Material(105, 8700, 0.34, 3e-4),
    "iron": Material(110, 7200, 0.26, 2e-3),
    "glass": Material(70, 2500, 0.22, 1.2e-3),
    "ceramic": Material(72, 2400, 0.19, 2e-3),
    "stone": Material(50, 2700, 0.25, 8e-3),
    "concrete": Material(30, 2400, 0.2, 0.02),
    "wood": Material(11, 650, 0.3, 0.02),
    "plastic": Material(2.4, 1100, 0.37, 0.035),
    "rubber": Material(0.05, 1100, 0.47, 0.15),
}
OTHER_NAMES = {"aluminum": "aluminium", "metal": "steel", "porcelain": "ceramic"}


def named_material(name: str) -> Material:
    """Returns the built-in material of this name, in any case, or raises TreadleError."""
    known = OTHER_NAMES.get(name.lower(), name.lower())
    if known not in MATERIALS:
        raise unknown_name("material", name, MATERIALS)
    return MATERIALS[known]
