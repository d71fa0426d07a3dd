"""Makes the random inputs of the network that generates impact sounds.

Besides a latent vector, the network is given a spectrogram of white noise and spectra of random
sinusoidal partials. It then has only to shape their levels over frequency and time. A network this
small generates neither texture well by itself.
"""

import numpy as np

from treadle.engine.native import Samples
from treadle.plugins.material_hits.spectrogram import BINS, PADDED_FRAMES, WINDOW, Spectra, analysed

LATENT_SIZE = 32
# Each row of partials has one between each two of these bins: a few by pitch, and many by hertz.
PARTIAL_EDGES = (np.geomspace(3, 245, 12), np.linspace(8, 245, 25))
PARTIAL_SPREAD_NEPERS = 0.6


def noise_spectra(random: np.random.Generator) -> Spectra:
    """Returns the spectra of white noise, scaled so that their log magnitudes have a mean of 0."""
    scale = np.float32(np.exp(np.euler_gamma / 2) / np.linalg.norm(WINDOW))
    return analysed(scale * random.standard_normal(PADDED_FRAMES, np.float32))


def speckle_of(noise: Spectra) -> Samples:
    """Returns the log magnitudes of a noise spectrogram, the generator's input for noise
    texture.
    """
    return np.log(np.abs(noise) + np.float32(0.01))


def partials(body: np.random.Generator, strike: np.random.Generator) -> Samples:
    """Returns two magnitude spectra of sinusoidal partials at random frequencies, as (2, bins).

    The first has a few partials, spaced logarithmically, and the second has many, spaced linearly.
    `body` draws the frequencies, and `strike` the levels.
    """
    rows = []
    for edges in PARTIAL_EDGES:
        off = np.abs(np.arange(BINS) - body.uniform(edges[:-1], edges[1:])[:, None])
        # The Hann window's main lobe, and the slope of its side lobes, whose gaps a decay fills.
        lobes = np.where(off < 2, np.sinc(off) + (np.sinc(off - 1) + np.sinc(off + 1)) / 2, 0)
        lobes += 0.25 / (8 + off**3)
        rows.append(strike.lognormal(0, PARTIAL_SPREAD_NEPERS, len(lobes)) @ lobes)
    return np.array(rows, np.float32)
