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
# The kernel's outputs after the bumps and the speed, by the Concatenator's names for them.
TYRE_SIGNALS = ("level", "surface", "blend_surface", "blend", "target_x", "target_y")
RIG_LOST = Notice("The bike's rig has stopped sending, so the ride fades out until it sends again.")
PULSES_HEARD = Notice(
    "Even pulses on the bike's microphone input now set its speed. If they are not from a wheel, "
    "raise its pulse_threshold_db or give it no pulses (in `ride`, --set pulses=false)."
)
# The bike cruises and tours until these are set.
AWAITED = ("speed_mps", "wheel_rad_s", "surface")
# However the shares differ, a visit is neither a blip nor endless.
VISIT_SCALE_RANGE = (0.4, 3)


def sent(default: float, minimum: float, maximum: float, description: str) -> Parameter:
    """Not smoothed, so that the kernel sees each message arrive."""
    return Parameter(default, minimum, maximum, description, smoothing_s=0)


def unset(control: Control) -> Control:
    """Starts at minus zero, which lets the kernel tell a 0 that was asked for from the default."""
    marked = copy.copy(control)
    marked.default = -0.0
    return marked


class Bike(Node):
    """A rider. Its signal is the bumps under both wheels, for the shaker.

    `Concatenator(corpus, **bike.tyre_signals)` makes the sound of its tyres. `pulses` is a
    microphone input that clicks as the wheel turns, and `heightmap` a displacement map to ride
    across. `surfaces` are the corpus's names, or each name with its share of the tour.
    """

    # Its readings: the speed, and the front wheel's u and v on the map.
    emits_events = True

    speed_mps = sent(0, -50, 50, "Speed over the ground; the sign is ignored.")
    wheel_rad_s = sent(0, -200, 200, "The speed as the wheel's turning; the later one counts.")
    wheel_diameter_m = Parameter(0.68, 0.1, 2, "With its tyre; 0.68 is a road bike's.")
    pulses_per_turn = Parameter(1, 1, 64, "Magnets on the wheel.")
    pulse_threshold_db = Parameter(-26, -80, 0, "The level that a pulse exceeds, in dBFS.")
    timeout_s = Parameter(0.75, 0, 60, "Silence after which a steady rig is lost; 0 is never.")
    cruise_mps = Parameter(0, 0, 20, "Tours the surfaces at about this speed until one arrives.")
    surface = Choice(SURFACES[0], SURFACES, "The ground under the wheels.")
    blend_s = Parameter(0.25, 0.01, 10, "How long a change of surface takes.")
    height = sent(0, 0, 1, "Height under the front wheel, from black (0) to white (1).")
    texture_u = sent(0, -10_000, 10_000, "The front wheel on the map, left (0) to right (1).")
    texture_v = sent(0.5, -10_000, 10_000, "The front wheel on the map, bottom (0) to top (1).")
    map_width_m = Parameter(2, 0.05, 10_000, "The ground that the map covers, left to right.")
    relief_m = Parameter(0.02, 0, 1, "Height of white above black.")
    wheelbase_m = Parameter(1.05, 0.2, 4, "How far the rear wheel is behind.")
    bump_gain_db = gain_parameter("Level of the bumps; -120 is silence.")
    rear_gain_db = Parameter(-2, -120, 12, "The rear wheel's bumps against the front's.")
    aim_x = Parameter(0.5, 0, 1, "A place on the corpus's map, as the Concatenator's target_x.")
    aim_y = Parameter(0.5, 0, 1, "The same for its target_y.")
    aim_share = Parameter(0, 0, 1, "How far that place replaces the one that the ground picks.")
    heartbeat = Trigger("Says that the rig is alive. Once these stop, the ride fades out.")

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
        shares = surfaces if isinstance(surfaces, Mapping) else dict.fromkeys(surfaces, 1.0)
        self._shares = np.array(
            [checked_number(f"{key}'s share", share, 1e-9, 1e12) for key, share in shares.items()]
        )
        self._heights = None if heightmap is None else read_height_map(Path(heightmap))
        self._set_choices(surface=shares)
        self.controls = {**self.controls, **{key: unset(self.controls[key]) for key in AWAITED}}
        super().__init__(inputs, channels=1, name=name, parameters=parameters)
        self.output_count = 2 + len(TYRE_SIGNALS)

    @property
    def road_speed_mps(self) -> Signal:
        """The speed at which it really rolls, whichever way that was given."""
        return Signal([Channel(self, 1)])

    @property
    def tyre_signals(self) -> dict[str, Any]:
        """A signal for each parameter with which a Concatenator follows this ride."""
        return {key: Signal([Channel(self, output)]) for output, key in enumerate(TYRE_SIGNALS, 2)}

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        visit_scales = np.clip(self._shares / self._shares.mean(), *VISIT_SCALE_RANGE)
        config = {
            "map": self._map_entry(memory),
            "surface_count": len(self._shares),
            "visit_scales": memory.array(visit_scales.astype(np.float32), "float *"),
            "lost_notice": RIG_LOST.code,
            "pulses_notice": PULSES_HEARD.code,
        }
        return Kernel(lib.treadle_bike, memory.new("treadle_bike_config *", config))

    def _map_entry(self, memory: Memory) -> dict[str, Any]:
        if self._heights is None:
            return {}
        rows, columns = self._heights.shape
        return {
            "heights": memory.array(self._heights, "uint16_t *"),
            "columns": columns,
            "rows": rows,
        }


def heights_under(bike: Bike) -> Heights | None:
    return bike._heights
