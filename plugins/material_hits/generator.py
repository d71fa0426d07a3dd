"""Generates impact sounds for a material, or a mixture of materials, with a neural network."""

import math
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.native import Samples
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.material_hits.phase import first_guess, griffin_lim
from treadle.plugins.material_hits.spectrogram import BINS, COLUMNS, HIT_FRAMES, RATE_HZ
from treadle.plugins.material_hits.textures import LATENT_SIZE, noise_spectra, partials, speckle_of

# A name, text such as "wood+glass" or "wood:3+glass:1", or the amounts by name.
Mixture = str | Mapping[str, float]

BUILT_IN = Path(__file__).parent / "models" / "hits.model"
HIT_S = HIT_FRAMES / RATE_HZ
# All hits have this level over their 0.4 s, unless their peak would then pass the ceiling.
RMS, CEILING = 0.04, 0.7
FADE_IN_FRAMES, FADE_OUT_FRAMES = 6, 320
STRIKE_STREAM, BODY_STREAM = 1, 2
# A level above this would overflow: only a damaged model gives one.
MAX_NEPERS = 40


class HitGenerator:
    """Generates the sound of hits with a trained model, by default the built-in one."""

    def __init__(self, model: str | os.PathLike[str] | None = None) -> None:
        self._model = LearnedModel.given_or_built_in(model, BUILT_IN, "hits")
        self.materials = self._model.labels
        self._network = self._model.network("generator")

    def fractions(self, mixture: Mixture) -> Samples:
        """Returns the fraction of each of the model's materials in a mixture. They sum to 1."""
        amounts: list[tuple[str, object]]
        if isinstance(mixture, Mapping):
            amounts = list(mixture.items())
        elif not isinstance(mixture, str) or mixture in self.materials:
            amounts = [(mixture, 1)]
        else:
            terms = (term.partition(":") for term in mixture.split("+"))
            amounts = [(name.strip(), amount if colon else 1) for name, colon, amount in terms]
        totals = np.zeros(len(self.materials))
        for name, amount in amounts:
            index = self._model.index_of(name)
            totals[index] += checked_number(f"the amount of {name}", amount, 0, 1e6)
        if not totals.any():
            raise TreadleError(f"the mixture {mixture!r} holds nothing: give an amount above 0.")
        return np.asarray(totals / totals.sum(), np.float32)

    def hit(
        self,
        fractions: Samples,
        seed: int,
        number: int = 0,
        variety: float = 1,
        rate_hz: float = RATE_HZ,
    ) -> Samples:
        """Generates the sound of one impact on a mixture of materials in these `fractions`.

        `seed` picks a random object, and `number` one of the hits on it. `variety`, from 0 to 1,
        sets how much those hits differ. At 1 they share only the object's resonant frequencies.
        """
        import soxr

        body = np.random.default_rng([seed, 0, BODY_STREAM])
        strike = np.random.default_rng([seed, number, STRIKE_STREAM])
        own, other = (random.standard_normal(LATENT_SIZE) for random in (body, strike))
        latent = math.sqrt(1 - variety**2) * own + variety * other
        noise = noise_spectra(strike)
        # The keys are the names of the inputs in the model's file.
        inputs = {
            "latent": latent[None].astype(np.float32),
            "shares": fractions[None],
            "speckle": speckle_of(noise)[None],
            "partials": partials(body, strike)[None],
        }
        results = self._network(**inputs)
        if [each.shape for each in results] != 2 * [(1, COLUMNS, BINS)]:
            raise self._network.unusable("it gives no spectrogram")
        (levels,), (noisiness,) = results
        if not (levels.min() >= 0 and 0 < levels.max() < MAX_NEPERS):
            raise self._network.unusable("its spectrogram is out of range")
        magnitudes = np.expm1(levels)
        magnitudes /= magnitudes.max()
        sound = griffin_lim(magnitudes, first_guess(magnitudes, noisiness, noise))
        sound[:FADE_IN_FRAMES] *= np.linspace(0, 1, FADE_IN_FRAMES)
        sound[-FADE_OUT_FRAMES:] *= np.linspace(1, 0, FADE_OUT_FRAMES)
        played: Samples = soxr.resample(sound, RATE_HZ, rate_hz)
        return played * np.float32(min(RMS / sound.std(), CEILING / np.abs(played).max()))
