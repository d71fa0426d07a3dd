"""Shows a plugin in Python whose inner loop vectorises: a bank of resonant modes.

Try it with `treadle render examples/resonator_bank.py -o bell.wav`.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treadle import Parameter, Patch, plugin
from treadle.plugins import Walker


@plugin(inputs=1, outputs=1)
class ResonatorBank:
    """Filters its input through a bank of resonant modes, as the built-in ModalBank does."""

    gain_db = Parameter(0, -120, 24, "Output level, in dB.")

    def setup(self, frequencies_hz: ArrayLike, decays_s: ArrayLike, gains: ArrayLike) -> None:
        """Computes each mode's coefficients, before the audio thread runs."""
        angles = 2 * np.pi * np.asarray(frequencies_hz) / self.rate_hz
        poles = np.exp(1j * angles - np.log(1000) / (np.asarray(decays_s) * self.rate_hz))
        weights = np.asarray(gains) * np.sin(angles) * (angles < np.pi) * 48_000 / self.rate_hz
        # Single precision doubles the modes in a vector, and this form stays in tune with it.
        self.retention = np.float32(abs(poles) ** 2)
        self.stiffness = np.float32(abs(1 - poles) ** 2)
        self.weight = np.float32(weights)
        self.position = np.zeros(len(poles), np.float32)
        self.velocity = np.zeros(len(poles), np.float32)
        self.tail_s = np.max(decays_s)

    def process(self, block: Any) -> None:
        """Renders one block on the audio thread."""
        for i in range(block.frames):
            force, total = block.inputs[0, i], np.float32(0)
            # The modes do not depend on each other, so as the inner loop they vectorise.
            for m in range(len(self.position)):
                position = self.position[m]
                velocity = self.retention[m] * self.velocity[m] - self.stiffness[m] * position
                velocity += force
                self.velocity[m], self.position[m] = velocity, position + velocity
                total += self.weight[m] * (position + velocity)
            block.outputs[0, i] = total * 10 ** (self.gain_db[i] / 20)


def build(patch: Patch, pitch_hz: float = 440.0) -> None:
    """Excites a bell's resonant modes with the input, or else with simulated footsteps."""
    ratios = np.array([0.5, 1, 1.2, 1.5, 2, 2.5, 2.67, 3, 4])
    source = patch.mics(1) if patch.has_input else Walker()
    patch.headphones(ResonatorBank(source, pitch_hz * ratios, 3 / ratios, 0.003, name="bell"))
