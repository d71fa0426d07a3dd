"""Builds the `resonator` patch, a plate with any number of modes."""

import numpy as np

from treadle import Patch, TreadleError
from treadle.plugins import ModalBank, Modes, Noise

MAX_MODES = 65_536


def build(patch: Patch, modes: int = 64) -> None:
    """Excites a plate of `modes` resonant modes with the input, or with noise if there is none."""
    if modes not in range(1, MAX_MODES + 1):
        raise TreadleError(f"modes = {modes} is out of range: use 1 to {MAX_MODES}.")
    count = int(modes)
    rng = np.random.default_rng(0)
    # One mode in each of equal steps of pitch, off the grid so that they make no chord.
    places = (np.arange(count) + rng.uniform(0.1, 0.9, count)) / count
    frequencies_hz = 60 * (12_000 / 60) ** places
    decays_s = 1.5 * (frequencies_hz / 60) ** -0.35
    # Noise comes out 6 dB below its input, however many modes share it.
    gains = 0.5 * np.sqrt(4 * np.log(1000) / (48_000 * decays_s * count))
    gains *= rng.choice([-1, 1], count)  # modes in phase would add up to a click
    source = patch.mics() if patch.has_input else Noise(name="noise", level_db=-16)
    bank = ModalBank(source, Modes(frequencies_hz, decays_s, gains), name="bank")
    patch.headphones(bank)
    patch.shaker(bank)
