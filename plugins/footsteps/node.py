"""Defines Footsteps, the node that synthesises steps from a force, a ground and a shoe."""

import os
from collections.abc import Iterable, Sequence
from typing import TypeVar

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Choice, Parameter, Trigger, gain_parameter
from treadle.engine.graph.signal import Signal, Source, as_signal
from treadle.engine.native import Memory, lib
from treadle.plugins.footsteps.presets import Ground, Preset, PresetSource, Shoe
from treadle.plugins.footsteps.zones import Zones, checked_zones, grounds_in, numbered

AnyPreset = TypeVar("AnyPreset", bound=Preset)


def load_all(kind: type[AnyPreset], asked: Iterable[PresetSource | None]) -> dict[str, AnyPreset]:
    """Loads the presets that are asked for and every built-in one, and returns them by name.

    The built-in ones are there so that any of them can be chosen while the node plays.
    """
    presets = (kind.load(source) for source in (*kind.built_in, *asked) if source is not None)
    return {preset.name: preset for preset in presets}


class Footsteps(Node):
    """Turns the force of a foot into steps on a surface: stereo sound, and vibration.

    `force` comes from GroundForce, Walker or any other signal; without one, set the parameter.
    Surfaces and shoes are built-in names or preset files, and a surface may also be a file from
    `treadle object`. `zones` cuts the floor into rows of surfaces, front row first, as lists or as
    text such as "snow,wood;gravel,metal". An empty zone, or None, is the `surface`.
    """

    takes_events = True

    surface = Choice("gravel", Ground.built_in, "The ground that is walked on.")
    blend_surface = Choice("gravel", Ground.built_in, "A second ground, which `blend` mixes in.")
    blend = Parameter(0, 0, 1, "Fraction of each step's energy that goes to the second ground.")
    shoe = Choice("boot", Shoe.built_in, "The shoe that the walker wears.")
    weight_kg = Parameter(
        70, 15, 200, "The walker's weight, in kg; heavier is louder, deeper and longer."
    )
    force = Parameter(
        0, 0, 2, "Force of the foot, added to the input; 1 is a stamp.", smoothing_s=0.002
    )
    slide_mps = Parameter(0, -5, 5, "Speed at which the foot slides along the ground, in m/s.")
    scuff_db = Parameter(
        -21, -120, 0, "Level of the foot's roll and lift against its landing, in dB."
    )
    width = Parameter(0.8, 0, 1, "Stereo width: how far a step's place on the floor pans it.")
    gain_db = gain_parameter("Level of the sound, in dB; -120 is silence.")
    shaker_gain_db = gain_parameter("Level of the vibration, in dB; -120 is silence.")
    slide = Trigger("Plays one short slide; the value is its top speed in m/s.")

    def __init__(
        self,
        force: Source | float = 0.0,
        *,
        surface: PresetSource = "gravel",
        blend_surface: PresetSource | None = None,
        shoe: PresetSource = "boot",
        zones: Zones | str | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        signal = None
        if isinstance(force, Signal | Sequence):
            signal = as_signal(force, "Footsteps")
        else:
            parameters["force"] = force
        if signal and len(signal) != 1:
            raise TreadleError(
                f"Footsteps takes one channel of force, not {len(signal)}. "
                "Put microphones through GroundForce first."
            )
        self._zones = checked_zones(zones)
        self._grounds = load_all(Ground, [surface, blend_surface, *grounds_in(self._zones)])
        self._shoes = load_all(Shoe, [shoe])
        self._set_choices(surface=self._grounds, blend_surface=self._grounds, shoe=self._shoes)
        chosen = {"surface": surface, "blend_surface": blend_surface or surface, "shoe": shoe}
        super().__init__(
            signal.channels if signal else [],
            channels=2,
            has_shaker_output=True,
            name=name,
            parameters={**{key: os.fspath(value) for key, value in chosen.items()}, **parameters},
        )

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        zones = numbered(self._zones, list(self._grounds))
        return footsteps_kernel(
            list(self._grounds.values()), list(self._shoes.values()), zones, memory
        )

    def tail_s(self) -> float:
        """Returns how long a step rings on the node's present grounds, and at least a second.

        The tail of a ground that is chosen later may be cut a little.
        """
        zoned = [os.fspath(ground) for ground in grounds_in(self._zones)]
        names = [self.surface, self.blend_surface, *zoned]
        return max(1.0, *(self._grounds[name].tail_s() for name in names))


def zones_of(steps: Footsteps) -> Zones:
    """Returns a Footsteps node's zones: rows of grounds, from the front of the floor."""
    return steps._zones


def footsteps_kernel(
    grounds: list[Ground], shoes: list[Shoe], zones: list[list[int]], memory: Memory
) -> Kernel:
    """Returns the Footsteps kernel for these grounds, shoes and floor zones.

    `zones` is a grid of indices into `grounds`, in which -1 stands for the node's `surface`.
    """
    config = {
        "ground_count": len(grounds),
        "shoe_count": len(shoes),
        "grounds": memory.new("treadle_ground[]", [ground.entry(memory) for ground in grounds]),
        "shoes": memory.new("treadle_shoe[]", [shoe.entry(memory) for shoe in shoes]),
        "zone_rows": len(zones),
        "zone_columns": len(zones[0]),
        "zones": memory.new("int32_t[]", [cell for row in zones for cell in row]),
    }
    return Kernel(lib.treadle_footsteps, memory.new("treadle_footsteps_config *", config))
