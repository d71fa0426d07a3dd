"""Renders footsteps offline on a single ground, which takes much less time to set up than the
Footsteps plugin with all of its grounds.
"""

from collections.abc import Sequence

import numpy as np

from treadle.engine.backends.offline import OfflineRun
from treadle.engine.files.control_file import ControlRow
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.patch import Patch
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, Samples
from treadle.engine.runtime.host import Host
from treadle.plugins.footsteps.node import Footsteps, footsteps_kernel
from treadle.plugins.footsteps.presets import Ground, Shoe
from treadle.plugins.footsteps.zones import numbered

BLOCK_FRAMES = 256


class GroundAlone(Node):
    """A GroundAlone node synthesises footsteps on one given ground, with the boot as its shoe.

    It has the same parameters as the Footsteps plugin.
    """

    controls = Footsteps.controls
    takes_events = True

    def __init__(self, ground: Ground, force: Signal | None, name: str, **values: float) -> None:
        self._ground = ground
        inputs = force.channels if force else ()
        super().__init__(inputs, channels=2, has_shaker_output=True, name=name)
        self.values.update(surface=0, blend_surface=0, shoe=0, **values)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        no_zones = numbered([[None]], [])
        return footsteps_kernel([self._ground], [Shoe.load("boot")], no_zones, memory)


def frames_of(
    patch: Patch, rate_hz: int, seconds: float, control: Sequence[ControlRow] = (), seed: int = 0
) -> Samples:
    """Renders a patch offline, and returns its frames with the channels left, right and shaker."""
    run = OfflineRun(Host(rate_hz, seed), Graph(patch), None, control, seconds, BLOCK_FRAMES)
    return np.concatenate(list(run.chunks()))
