"""Measures how often the material encoder classifies recordings correctly."""

import numpy as np

from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.transfer.bands import band_powers, bels, reference_levels
from treadle.studio.materials.transfer.clips import RATE_HZ, Clips

STRIDE_HOPS = 4
LEAD_HOPS = 8
ACTIVE_FRACTION = 1e-3  # of the loudest frame's power


def frames_classified_correctly(model: LearnedModel, clips: Clips) -> list[bool]:
    """Returns, for each analysis frame of the clips, whether the model classifies its material
    correctly.

    Frames are 32 ms apart. Those more than 30 dB below their clip's loudest frame are skipped.
    """
    network = model.network("material")
    correct: list[bool] = []
    for label, clip in [(name, each) for name in clips for each in clips[name]]:
        powers = band_powers(clip.samples, RATE_HZ)
        powers = np.pad(powers, ((LEAD_HOPS, LEAD_HOPS + -len(powers) % STRIDE_HOPS), (0, 0)))
        # A clip is heard as if a quieter one had gone before, as in training.
        reference = reference_levels(powers, float(bels(powers.sum(axis=1).max())) - 1)
        levels = bels(powers) - reference[:, None]
        (scores,) = network(levels=levels[None].astype(np.float32))
        activity = powers.sum(axis=1).reshape(-1, STRIDE_HOPS).sum(axis=1)
        predicted = scores[0, activity >= ACTIVE_FRACTION * activity.max()].argmax(axis=1)
        correct += (predicted == model.index_of(label)).tolist()
    return correct
