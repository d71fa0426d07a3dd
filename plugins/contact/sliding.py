"""Provides Friction and Scrape, the nodes that are built on elasto-plastic friction."""

from treadle.engine.graph.parameter import Parameter
from treadle.engine.native import lib
from treadle.plugins.contact.node import (
    Contact,
    contact_parameter,
    grit_parameter,
    mass_parameter,
    roughness_parameter,
    spacing_parameter,
)


class SlidingContact(Contact):
    """Is the base of contacts that are pressed against a body and drawn across it."""

    normal_force_n = Parameter(
        5, 0, 1000, "Force that presses on the body, in newtons; 0 lets the body ring."
    )
    speed_mps = Parameter(0.1, -10, 10, "Speed across the body, in m/s.")


class Friction(SlidingContact):
    """Rubs or bows a modal body. It sings, squeaks or creaks as the surfaces stick and slip."""

    _plugin = lib.treadle_friction
    _level_per_ns = 16.0
    _default_body_mass_kg = 0.15

    static_coefficient = Parameter(
        0.9, 0.01, 3, "Friction force over normal force as a slip begins."
    )
    dynamic_coefficient = Parameter(
        0.3, 0.01, 3, "Friction force over normal force in fast sliding."
    )
    stribeck_mps = Parameter(
        0.1, 0.001, 2, "Speed over which static friction gives way to dynamic, in m/s."
    )
    stiffness_n_per_m = Parameter(
        1e6, 100, 1e9, "Stiffness of the contact while it sticks, in N/m."
    )
    damping_ns_per_m = Parameter(20, 0, 10_000, "Damping of the contact while it sticks, in N s/m.")
    viscosity_ns_per_m = Parameter(0, 0, 100, "Drag that grows with speed, as if oiled, in N s/m.")
    noisiness = Parameter(0.25, 0, 1, "Peak noise, as a fraction of the sliding force.")
    grain_m = Parameter(2e-5, 1e-6, 0.01, "Size of the grain that makes the noise, in metres.")


class Scrape(SlidingContact):
    """Drags a hard tip over a rough modal body."""

    _plugin = lib.treadle_scrape
    _level_per_ns = 60.0

    speed_mps = Parameter(0.3, -10, 10, "Speed across the body, in m/s.")
    mass_kg = mass_parameter(0.002, "the tip")
    contact_ms = contact_parameter(0.07)
    roughness_m = roughness_parameter(4e-5)
    bump_spacing_m = spacing_parameter(0.0003)
    grit = grit_parameter(0.6)
