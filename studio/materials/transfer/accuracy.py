"""How often the encoder names the material of a recording rightly."""

import numpy as np

from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.transfer.bands import band_powers, bels, reference_levels
from treadle.studio.materials.transfer.clips import RATE_HZ, Takes

STRIDE_HOPS = 4
LEAD_HOPS = 8
ACTIVE_SHARE = 1e-3  # of the loudest frame's power


def frames_named_rightly(model: LearnedModel, takes: Takes) -> list[bool]:
    """One verdict for each active frame. Frames are 32 ms apart."""
    network = model.network("material")
    verdicts: list[bool] = []
    for label, take in [(name, each) for name in takes for each in takes[name]]:
        powers = band_powers(take.samples, RATE_HZ)
        powers = np.pad(powers, ((LEAD_HOPS, LEAD_HOPS + -len(powers) % STRIDE_HOPS), (0, 0)))
        # A take is heard as if a quieter one had gone before, as in training.
        reference = reference_levels(powers, float(bels(powers.sum(axis=1).max())) - 1)
        levels = bels(powers) - reference[:, None]
        (scores,) = network(levels=levels[None].astype(np.float32))
        activity = powers.sum(axis=1).reshape(-1, STRIDE_HOPS).sum(axis=1)
        named = scores[0, activity >= ACTIVE_SHARE * activity.max()].argmax(axis=1)
        verdicts += (named == model.index_of(label)).tolist()
    return verdicts
