"""Defines a patch's two output buses, for the headphones and for the bass shaker.

The limiters and filters that protect the outputs come after them, in the C engine.
"""

from treadle.engine.graph.mixer import Mixer
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Parameter, gain_parameter
from treadle.engine.graph.signal import Source, as_signal
from treadle.engine.native import Memory, lib


class Headphones(Mixer):
    """Sums signals for the headphones, in stereo. A limiter holds peaks to -1 dBFS, and leaves
    quieter sound unchanged.
    """

    gain_db = gain_parameter("Level before the protection; -120 is silence.")

    def __init__(self) -> None:
        super().__init__(2, "headphones")

    def __call__(self, source: Source) -> None:
        """Adds a signal to the headphone mix. A mono signal goes to both ears."""
        self._add(as_signal(source, "patch.headphones"))

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return self._mixing_kernel(lib.treadle_headphone_bus, memory)


class Shaker(Mixer):
    """Sums signals for a bass shaker, in mono. The sum has its DC removed, is band-pass filtered,
    and is limited in peak and RMS level.
    """

    gain_db = gain_parameter("Level before the protection; -120 is silence.")
    low_hz = Parameter(
        15, 5, 60, "Lower edge of the band, falling by 24 dB an octave.", takes_signal=False
    )
    high_hz = Parameter(
        200, 60, 300, "Upper edge of the band, falling by 48 dB an octave.", takes_signal=False
    )
    ceiling_db = Parameter(-1, -60, -1, "Highest peak, in dBFS.", takes_signal=False)
    power_limit_db = Parameter(
        -12, -60, -6, "Highest RMS level over about 2 s, in dBFS.", takes_signal=False
    )

    def __init__(self) -> None:
        super().__init__(1, "shaker")

    def __call__(self, source: Source) -> None:
        """Adds a signal to the shaker's mix. For a node that has a `shaker_output`, it
        adds that.
        """
        if isinstance(source, Node) and source.shaker_output:
            source = source.shaker_output
        self._add(as_signal(source, "patch.shaker"))

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        return self._mixing_kernel(lib.treadle_shaker_bus, memory)

    def tail_s(self) -> float:
        return 0.25 if self.inputs else 0.0
