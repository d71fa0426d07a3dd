"""Defines Bike, the node that models a bicycle ride from the speed and terrain that an exercise
bike and a game send.
"""

import copy
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Choice, Control, Parameter, Trigger, gain_parameter
from treadle.engine.graph.signal import Channel, Signal, Source, as_signal
from treadle.engine.native import Memory, lib
from treadle.engine.runtime.kernel_messages import Notice
from treadle.plugins.bike.height_map import Heights, read_height_map

SURFACES = ("asphalt", "gravel", "leaves")
# The kernel gives these after the bumps and the speed. The names are the Concatenator's.
TYRE_SIGNALS = ("level", "surface", "blend_surface", "blend", "target_x", "target_y")
RIG_LOST = Notice("The bike's rig has stopped sending, so the ride fades out until it sends again.")
PULSES_HEARD = Notice(
    "Even pulses on the bike's microphone input now set its speed. If they are not from a wheel, "
    "raise its pulse_threshold_db or give it no pulses (in `ride`, --set pulses=false)."
)
# The bike cruises, and tours the surfaces, until these parameters are set.
UNSET_AT_START = ("speed_mps", "wheel_rad_s", "surface")
# However the surfaces' weights differ, a visit is neither a blip nor endless.
VISIT_SCALE_RANGE = (0.4, 3)


def unsmoothed(default: float, minimum: float, maximum: float, description: str) -> Parameter:
    """Returns a parameter without smoothing, so that the kernel sees each message arrive."""
    return Parameter(default, minimum, maximum, description, smoothing_s=0)


def unset(control: Control) -> Control:
    """Returns a copy of a parameter whose default is minus zero, which marks it as never set.

    That lets the kernel tell a 0 that was asked for from the default.
    """
    marked = copy.copy(control)
    marked.default = -0.0
    return marked


class Bike(Node):
    """Models a bicycle ride, and outputs the bumps under both wheels as vibration for a shaker.

    `Concatenator(corpus, **bike.tyre_signals)` makes the sound of its tyres. `pulses` is a
    microphone input that clicks as the wheel turns, and `heightmap` a displacement map to ride
    across. `surfaces` lists the names of the corpus's surfaces, or maps each name to a weight.
    While it cruises by itself, the bike visits the surfaces, and stays longer on those of more
    weight.
    """

    # Its readings are the speed, and the front wheel's u and v on the map.
    emits_events = True

    speed_mps = unsmoothed(
        0, -50, 50, "Speed over the ground, in metres a second; the sign is ignored."
    )
    wheel_rad_s = unsmoothed(
        0,
        -200,
        200,
        "Speed as the wheel's rotation, in radians a second; of this and speed_mps, the later "
        "counts.",
    )
    wheel_diameter_m = Parameter(
        0.68, 0.1, 2, "Diameter of the wheel with its tyre, in metres; 0.68 is a road bike's."
    )
    pulses_per_turn = Parameter(
        1, 1, 64, "Number of pulses in one revolution: the magnets on the wheel."
    )
    pulse_threshold_db = Parameter(
        -26, -80, 0, "The level that a wheel pulse must exceed, in dBFS."
    )
    timeout_s = Parameter(
        0.75,
        0,
        60,
        "Seconds of silence after which a rig that sent steadily counts as lost; 0 is never.",
    )
    cruise_mps = Parameter(
        0,
        0,
        20,
        "Rough speed, in metres a second, at which it tours the surfaces until a speed is sent.",
    )
    surface = Choice(SURFACES[0], SURFACES, "The ground under the wheels.")
    blend_s = Parameter(0.25, 0.01, 10, "How long a change of surface takes, in seconds.")
    height = unsmoothed(0, 0, 1, "Height under the front wheel, from black (0) to white (1).")
    texture_u = unsmoothed(
        0, -10_000, 10_000, "Place of the front wheel on the map, from left (0) to right (1)."
    )
    texture_v = unsmoothed(
        0.5, -10_000, 10_000, "Place of the front wheel on the map, from bottom (0) to top (1)."
    )
    map_width_m = Parameter(2, 0.05, 10_000, "Width of the ground that the map covers, in metres.")
    relief_m = Parameter(0.02, 0, 1, "Height of the map's white above its black, in metres.")
    wheelbase_m = Parameter(
        1.05, 0.2, 4, "Distance from the front wheel to the rear one, in metres."
    )
    bump_gain_db = gain_parameter("Level of the bumps, in dB; -120 is silence.")
    rear_gain_db = Parameter(
        -2, -120, 12, "Level of the rear wheel's bumps against the front's, in dB."
    )
    aim_x = Parameter(
        0.5, 0, 1, "A chosen place on the corpus's map, as the Concatenator's target_x."
    )
    aim_y = Parameter(
        0.5, 0, 1, "A chosen place on the corpus's map, as the Concatenator's target_y."
    )
    aim_share = Parameter(
        0, 0, 1, "The fraction by which aim_x and aim_y replace the place that the ground picks."
    )
    heartbeat = Trigger("Signals that the rig is alive. Once these stop, the ride fades out.")

    def __init__(
        self,
        pulses: Source | None = None,
        *,
        surfaces: Sequence[str] | Mapping[str, float] = SURFACES,
        heightmap: str | PathLike[str] | None = None,
        name: str | None = None,
        **parameters: float | str | Signal,
    ) -> None:
        inputs = () if pulses is None else as_signal(pulses, "Bike").channels
        if len(inputs) > 1:
            raise TreadleError(
                f"Bike takes one channel of wheel pulses, not {len(inputs)}: use patch.mics(1)."
            )
        if isinstance(surfaces, str) or not surfaces:
            raise TreadleError(
                f"Bike's surfaces are a list of names, such as corpus.surfaces, not {surfaces!r}."
            )
        weights = surfaces if isinstance(surfaces, Mapping) else dict.fromkeys(surfaces, 1.0)
        self._weights = np.array(
            [
                checked_number(f"{key}'s weight", weight, 1e-9, 1e12)
                for key, weight in weights.items()
            ]
        )
        self._heights = None if heightmap is None else read_height_map(Path(heightmap))
        self._set_choices(surface=weights)
        self.controls = {
            **self.controls,
            **{key: unset(self.controls[key]) for key in UNSET_AT_START},
        }
        super().__init__(inputs, channels=1, name=name, parameters=parameters)
        self.output_count = 2 + len(TYRE_SIGNALS)

    @property
    def road_speed_mps(self) -> Signal:
        """Returns the bike's actual speed as a signal, in metres a second, whichever input
        set it.
        """
        return Signal([Channel(self, 1)])

    @property
    def tyre_signals(self) -> dict[str, Any]:
        """Returns the control signals for a Concatenator that plays this bike's tyre sound, keyed
        by the Concatenator's parameter names.
        """
        return {key: Signal([Channel(self, output)]) for output, key in enumerate(TYRE_SIGNALS, 2)}

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        visit_scales = np.clip(self._weights / self._weights.mean(), *VISIT_SCALE_RANGE)
        config = {
            "map": self._map_entry(memory),
            "surface_count": len(self._weights),
            "visit_scales": memory.array(visit_scales.astype(np.float32), "float *"),
            "lost_notice": RIG_LOST.code,
            "pulses_notice": PULSES_HEARD.code,
        }
        return Kernel(lib.treadle_bike, memory.new("treadle_bike_config *", config))

    def _map_entry(self, memory: Memory) -> dict[str, Any]:
        """Returns the fields of the kernel's treadle_height_map, or none for level ground."""
        if self._heights is None:
            return {}
        rows, columns = self._heights.shape
        return {
            "heights": memory.array(self._heights, "uint16_t *"),
            "columns": columns,
            "rows": rows,
        }


def heights_under(bike: Bike) -> Heights | None:
    """Returns the height map that a bike rides across, or None if it has none."""
    return bike._heights
