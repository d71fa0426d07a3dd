"""Holds the example of the Concatenator."""

import numpy as np

from benchmarks.shared.signals import noise, sine
from treadle.plugins import Noise
from treadle.plugins.concatenator import Concatenator
from treadle.studio.corpus import corpus_from_sounds

CONTROL = [
    (0.3001, "mosaic.blend", 0.6),
    (0.8, "mosaic.level", 0),
    (1.0003, "mosaic.level", 0.5),
    (1.4, "mosaic.surface", "hum"),
]


def add(patch, folder):
    """Adds two Concatenators on a made-up corpus, one of which follows a microphone."""
    hiss = noise(1, 0.02) * np.linspace(0.2, 1, 48_000)
    sounds = {"hiss": hiss, "hum": sine(110, 1, 0.02) + hiss / 4}
    corpus = corpus_from_sounds(sounds, sounds)
    mosaic = Concatenator(
        corpus, name="mosaic", blend_surface="hum", join_cost=1, target_x=Noise()[0]
    )
    patch.headphones(mosaic)
    patch.shaker(mosaic)
    patch.headphones(Concatenator(corpus, name="mosaic_on_mic", follow=patch.mics(1)))
