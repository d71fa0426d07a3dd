"""Holds the example of the Reverb."""

import numpy as np

from benchmarks.shared.signals import noise
from treadle.plugins.reverb import Reverb

CONTROL = [(0.7003, "hall_reverb.wet_db", -6), (1.1, "hall_reverb.dry_db", -20)]


def add(patch, folder):
    """Adds a built-in room on four microphones, and a true-stereo response on two."""
    patch.headphones(Reverb(patch.mics(4), room="hall", name="hall_reverb", dry_db=-12, wet_db=-12))
    true_stereo = np.stack([noise(0.1, 0.002, seed) for seed in range(4)], axis=1)
    patch.headphones(Reverb(patch.mics(2), ir=true_stereo, name="true_stereo_reverb"))
