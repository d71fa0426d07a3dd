"""Defines Mix, the node that adds signals together."""

from treadle.engine.errors import checked_integer
from treadle.engine.graph.mixer import Mixer
from treadle.engine.graph.node import Kernel
from treadle.engine.graph.parameter import gain_parameter
from treadle.engine.graph.signal import Signal, Source, as_signal
from treadle.engine.native import Memory, lib


class Mix(Mixer):
    """Adds signals together.

    The mix has as many channels as the source with the most, unless `channels` says otherwise. A
    mono source goes to every channel. If a source has more channels than the mix, its extra
    channels wrap round to the first, and those that share an output are averaged.
    """

    gain_db = gain_parameter()

    def __init__(
        self,
        *sources: Source,
        channels: int | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        signals = [as_signal(source, "Mix") for source in sources]
        if channels is None:
            channels = max(map(len, signals), default=1)
        super().__init__(checked_integer("channels", channels, 1, 1024), name, parameters)
        for signal in signals:
            self._add(signal)

    def add(self, source: Source) -> None:
        """Adds another source to the mix, which keeps its number of channels."""
        self._add(as_signal(source, "Mix"))

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return self._mixing_kernel(lib.treadle_mix, memory)
