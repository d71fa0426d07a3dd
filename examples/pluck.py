"""Shows an instrument in Python: a plucked string.

Try it with `treadle play examples/pluck.py`, and a MIDI keyboard or `--panel`.
"""

from typing import Any

import numpy as np

from treadle import Parameter, Patch, Trigger, plugin
from treadle.plugins import Phrase

MIN_HZ = 20
LOW_A = 45


def pluck(self: Any, key: int, strength: float) -> None:
    """Tunes the string to a key and fills it with noise.

    A function that `process` calls must stand outside the class, as this one does.
    """
    period = self.rate_hz / (440 * 2 ** ((key - 69) / 12))
    self.length, self.position = min(max(round(period + 0.5), 2), len(self.string)), 0
    for j in range(self.length):
        self.string[j] = strength * (self.random() - 0.5)


@plugin(inputs=0, outputs=1, notes=True)
class Pluck:
    """Plays one Karplus-Strong string, tuned to the nearest sample."""

    sustain = Parameter(0.99, 0.8, 1, "Fraction of the amplitude that is left after each period.")
    strum = Trigger("Plucks an A.")
    length, position = 2, 0
    tail_s = 2.0

    def setup(self) -> None:
        """Allocates a delay line long enough for the lowest note."""
        self.string = np.zeros(round(self.rate_hz / MIN_HZ))

    def process(self, block: Any) -> None:
        """Renders one block on the audio thread."""
        for i in range(block.frames):
            for note in block.notes:
                if note.offset == i and note.velocity > 0:
                    pluck(self, note.key, note.velocity)
            if self.strum[i]:
                pluck(self, LOW_A, self.strum[i])
            here, self.position = self.position, (self.position + 1) % self.length
            block.outputs[0, i] = sample = self.string[here]
            self.string[here] = self.sustain[i] * (sample + self.string[self.position]) / 2


def build(patch: Patch) -> None:
    """Plays two notes on the string, and then whatever the keys play."""
    patch.headphones(Pluck(Phrase([(0, 57, 100, 0.5), (0.5, 64, 80, 0.5)], patch.keys())))
