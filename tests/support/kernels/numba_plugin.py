"""Holds a one-pole low-pass filter in Python, to run among the C plugins."""

from treadle import Parameter, plugin
from treadle.engine.user_plugins.numba.state import Layout, pack

STATE = Layout(pack("Smoother", {"level": 0.0})[0])


@plugin(inputs=1)
class Smoother:
    """A Smoother is a one-pole low-pass filter."""

    fraction = Parameter(0.5, 0, 1, "Fraction of the way to the input that it moves in a frame.")
    level = 0.0

    def process(self, block):
        for i in range(block.frames):
            self.level += self.fraction[i] * (block.inputs[0, i] - self.level)
            block.outputs[0, i] = self.level
