"""Provides Impact, Bounce, Roll and Crumple, the nodes that are built on Hunt-Crossley impact."""

import math

from treadle.engine.graph.parameter import Parameter, Trigger
from treadle.engine.graph.signal import Signal
from treadle.engine.native import lib
from treadle.plugins.contact.node import (
    Contact,
    StruckContact,
    contact_parameter,
    grit_parameter,
    mass_parameter,
    roughness_parameter,
    spacing_parameter,
)

GRAVITY_MPS2 = 9.81


class Impact(StruckContact):
    """Strikes a modal body with a mass. A faster hit is shorter, and so brighter.

    It strikes on its trigger, and on what is given as `on`: each step of a Walker or GroundForce,
    each note of keys, or each peak of any other signal.
    """

    _plugin = lib.treadle_impact
    _level_per_ns = 8.0

    strike = Trigger("Strikes at this many times speed_mps.")
    speed_mps = Parameter(1, 0, 20, "Speed of a strike of strength 1, in m/s.", smoothing_s=0)
    mass_kg = mass_parameter(0.02, "the striker")
    contact_ms = contact_parameter(0.3)
    exponent = Parameter(
        1.5, 1, 3.5, "Power of the depth that gives the force: 1.5 for a ball, 2.5 for felt."
    )
    dissipation_s_per_m = Parameter(
        0.3, 0, 40, "Energy loss in the contact, in s/m; 0 rebounds fully."
    )
    press_n = Parameter(
        0, 0, 1000, "Force that holds the striker on the body to damp it or buzz, in newtons."
    )


class Bounce(StruckContact):
    """Drops an object on a modal body, where it bounces until it rests.

    The first landing comes at once: on the trigger, or on `on` as for Impact.
    """

    _plugin = lib.treadle_bounce
    _level_per_ns = 12.0
    _default_body_mass_kg = 20.0  # a light body soaks up the first bounce

    drop = Trigger("Drops the object; strength multiplies its landing speed.")
    height_m = Parameter(
        0.2, 0.001, 10, "Height of a drop of strength 1, in metres.", smoothing_s=0
    )
    mass_kg = mass_parameter(0.008, "the object")
    contact_ms = contact_parameter(0.25)
    restitution = Parameter(
        0.85, 0.05, 0.99, "Fraction of its speed that it keeps in a bounce on a rigid surface."
    )
    irregularity = Parameter(
        0.1, 0, 1, "Unevenness of its shape: 0 is a ball, and 1 tumbles like a stone."
    )

    def tail_s(self) -> float:
        """Returns how long the object bounces, plus the time that the body then rings."""
        height_m, kept = (
            self.controls[name].default if isinstance(value, Signal) else value
            for name, value in (("height_m", self.height_m), ("restitution", self.restitution))
        )
        return super().tail_s() + math.sqrt(8 * height_m / GRAVITY_MPS2) * kept / (1 - kept)


class Roll(Contact):
    """Rolls a ball over a rough modal body. Slowly it rumbles; faster, it skips and rattles."""

    _plugin = lib.treadle_roll
    _level_per_ns = 60.0
    _default_body_mass_kg = 5.0

    speed_mps = Parameter(0.5, -20, 20, "Speed along the surface, in m/s.")
    mass_kg = mass_parameter(0.03, "the ball")
    contact_ms = contact_parameter(0.15)
    radius_m = Parameter(
        0.015, 0.001, 1, "Radius of the ball, in metres. With the speed, it sets how fast it spins."
    )
    irregularity = Parameter(0.4, 0, 1, "How much the sound pulses with each revolution.")
    roughness_m = roughness_parameter(1e-5)
    bump_spacing_m = spacing_parameter(0.004)
    grit = grit_parameter(0.15)


class Crumple(Contact):
    """Crushes a modal body, such as paper or a can: many small buckles and a few large ones."""

    _plugin = lib.treadle_crumple
    _level_per_ns = 100.0

    effort = Parameter(0.5, 0, 2, "How hard it is crushed; 0 is silence. Try a foot's force.")
    buckles_per_s = Parameter(400, 1, 4000, "Mean number of buckles a second at an effort of 1.")
    speed_mps = Parameter(3, 0, 20, "Speed of the strongest buckle at an effort of 1, in m/s.")
    spread_db = Parameter(30, 0, 60, "How far the weakest buckles are below the strongest, in dB.")
    clustering = Parameter(0.7, 0, 0.95, "Fraction of the buckles that are set off by others.")
    mass_kg = mass_parameter(0.001, "a facet")
    contact_ms = contact_parameter(0.1)
