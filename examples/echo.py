"""Shows an effect in Python whose state depends on the sample rate.

Try it with `treadle render examples/echo.py -o echo.wav`.
"""

from typing import Any

import numpy as np

from treadle import Parameter, Patch, plugin
from treadle.plugins import Footsteps, Walker


@plugin
class Echo:
    """Repeats its input, ever more quietly."""

    feedback = Parameter(0.4, 0, 0.7, "Level of each repeat, as a fraction of the one before.")
    position = 0

    def setup(self, delay_s: float = 0.25) -> None:
        """Allocates the delay line, before the audio thread runs."""
        self.line = np.zeros((self.channels, max(round(delay_s * self.rate_hz), 1)))
        self.tail_s = 20 * delay_s

    def process(self, block: Any) -> None:
        """Renders one block on the audio thread."""
        for i in range(block.frames):
            for c in range(self.channels):
                sample = block.inputs[c, i] + self.feedback[i] * self.line[c, self.position]
                block.outputs[c, i] = self.line[c, self.position] = sample
            self.position = (self.position + 1) % self.line.shape[1]


def build(patch: Patch, delay_s: float = 0.2) -> None:
    """Plays the input, or else footsteps on wood, through an echo."""
    source = patch.mics(1) if patch.has_input else Footsteps(Walker(), surface="wood")
    patch.headphones(Echo(source, delay_s))
