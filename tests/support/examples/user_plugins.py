"""Holds the example of a user's plugin in Python."""

import numpy as np

from treadle import Parameter, Trigger, plugin
from treadle.plugins import Phrase

CONTROL = [(0.3, "user_crackle.burst", 1.0), (0.6, "user_crackle.level", 0.02)]


def push(line, sample):
    """Shifts a delay line by one place, and puts `sample` at its start."""
    line[1:] = line[:-1]
    line[0] = sample


@plugin(inputs=1, notes=True)
class Crackle:
    """A Crackle adds bursts of noise to its input, using a trigger, notes, an array and a
    helper."""

    level = Parameter(0.05, 0, 1, "Output level, as a linear gain.")
    burst = Trigger("Starts a burst.")
    envelope = 0.0
    line = np.zeros(4)

    def process(self, block):
        for i in range(block.frames):
            self.envelope = 0.999 * self.envelope + self.burst[i]
            for note in block.notes:
                self.envelope += note.velocity * (note.offset == i)
            push(self.line, block.inputs[0, i] + self.envelope * (self.random() - 0.5))
            block.outputs[0, i] = self.level[i] * self.line.max()


def add(patch, folder):
    """Adds a Crackle on a microphone and a phrase."""
    notes = Phrase([(0.1, 60, 100, 0.2)], name="user_notes")
    patch.headphones(Crackle(patch.mics(1), notes, name="user_crackle"))
