"""Trains the GAN that generates impact sounds (hits), and exports its generator."""

import copy
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import softplus

from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.material_hits.textures import LATENT_SIZE, noise_spectra, partials, speckle_of
from treadle.studio.materials.export import export_graph
from treadle.studio.materials.hits.energy_distance import energy_distance
from treadle.studio.materials.hits.examples import HitExamples
from treadle.studio.materials.hits.networks import Discriminator, Generator
from treadle.studio.materials.hits.recordings import read_hits
from treadle.studio.materials.labelled_folder import read_labelled
from treadle.studio.shared.folders import AUDIO
from treadle.studio.shared.training import Losses, Schedule, descend, train

BATCH = 12
LEARNING_RATE = 1e-3
# From about this step on, the rate falls as the root of the steps made.
SLOWING_STEPS = 1500
BETAS = (0.0, 0.99)
PENALTY_WEIGHT = 6.0
# The gradient penalty costs more than the rest of a step, and works as well when it is rare and
# strong.
PENALTY_EVERY = 8
DISTANCE_WEIGHT = 0.7
AVERAGED_STEPS = 300
TEXTURES = 512


class HitGan:
    """A HitGan trains the generator of hits against its discriminator."""

    def __init__(self, examples: HitExamples, seed: int) -> None:
        torch.manual_seed(seed)
        self.examples = examples
        self.generator = Generator(len(examples.labels))
        self.discriminator = Discriminator(len(examples.labels))
        for network in (self.generator, self.discriminator):
            network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        # What ships: the generator's recent weights averaged, which takes out their jitter.
        self.average = copy.deepcopy(self.generator).requires_grad_(False)
        self.generator_optimizer, self.discriminator_optimizer = (
            torch.optim.Adam(network.parameters(), LEARNING_RATE, BETAS, fused=True)
            for network in (self.generator, self.discriminator)
        )
        random = np.random.default_rng(seed)
        speckles = [speckle_of(noise_spectra(random)) for _ in range(TEXTURES)]
        self.speckles = torch.from_numpy(np.stack(speckles))
        self.partials = torch.from_numpy(np.stack([partials(random, random) for _ in speckles]))

    def parts(self) -> dict[str, torch.nn.Module | torch.optim.Optimizer]:
        """Returns the networks and optimisers that a checkpoint stores.

        They are stored under their attributes' names, so those must not change.
        """
        kinds = (torch.nn.Module, torch.optim.Optimizer)
        return {name: part for name, part in vars(self).items() if isinstance(part, kinds)}

    def inputs(self, fractions: Tensor) -> dict[str, Tensor]:
        """Returns random inputs for the generator, by name, for each row of material fractions."""
        return {
            "latent": torch.randn(len(fractions), LATENT_SIZE),
            "shares": fractions,
            "speckle": self.speckles[torch.randint(TEXTURES, (len(fractions),))],
            "partials": self.partials[torch.randint(TEXTURES, (len(fractions),))],
        }

    def step(self, number: int, random: np.random.Generator) -> Losses:
        """Trains the discriminator and then the generator by one step, and returns the losses."""
        for optimizer in (self.generator_optimizer, self.discriminator_optimizer):
            optimizer.param_groups[0]["lr"] = LEARNING_RATE / (1 + number / SLOWING_STEPS) ** 0.5
        real, fractions = map(torch.from_numpy, self.examples.batch(BATCH, random))
        fake, _ = self.generator(**self.inputs(fractions))

        # Each fake is weighed against a real hit of its material, which keeps the fakes varied.
        both = self.discriminator(torch.cat([real, fake.detach()]), fractions.repeat(2, 1))
        of_real, of_fake = both.chunk(2)
        discriminator_loss = softplus(of_fake - of_real).mean()
        penalty = self.penalty(real, fake.detach(), fractions) if number % PENALTY_EVERY == 0 else 0
        descend(self.discriminator_optimizer, discriminator_loss + PENALTY_EVERY * penalty)

        self.discriminator.requires_grad_(False)
        generator_loss = softplus(of_real.detach() - self.discriminator(fake, fractions)).mean()
        distance = energy_distance(real, fake, fractions)
        descend(self.generator_optimizer, generator_loss + DISTANCE_WEIGHT * distance)
        self.discriminator.requires_grad_(True)

        # The average forgets faster at first, or the untrained weights would linger in it.
        weight = max(1 / AVERAGED_STEPS, 10 / (10 + number))
        for mean, latest in zip(
            self.average.parameters(), self.generator.parameters(), strict=True
        ):
            mean.lerp_(latest.detach(), weight)
        return {
            "discriminator": discriminator_loss.item(),
            "generator": generator_loss.item(),
            "distance": distance.item(),
        }

    def penalty(self, real: Tensor, fake: Tensor, fractions: Tensor) -> Tensor:
        """Returns the discriminator's gradient penalty, on a batch in which each row is chosen at
        random from `real` or `fake`.
        """
        points = torch.where(torch.rand(len(real), 1, 1) < 0.5, real, fake).requires_grad_()
        (slopes,) = torch.autograd.grad(
            self.discriminator(points, fractions).sum(), points, create_graph=True
        )
        return PENALTY_WEIGHT * slopes.square().sum((1, 2)).mean()

    def model(self, steps: int, credit: str) -> LearnedModel:
        """Exports the generator, with the moving average of its weights, as an ONNX model that can
        be saved.
        """
        labels = self.examples.labels
        graph = export_graph(
            self.average,
            self.inputs(torch.eye(len(labels))),
            ["levels", "noisiness"],
            free_axes={name: [0] for name in ("latent", "shares", "speckle", "partials")},
            tolerance=0.03,
        )
        return LearnedModel(
            kind="hits",
            labels=labels,
            credit=credit,
            settings={"steps": steps},
            graphs={"generator": graph},
        )


def train_hits(
    folder: Path, schedule: Schedule, *, modelled_fraction: float, credit: str = ""
) -> LearnedModel:
    """Trains a generator of hits on a folder that has a subfolder of recordings for each material.

    `modelled_fraction` is the fraction of a material's examples that are synthesised, if it has a
    physical model.
    """
    hits = read_labelled(folder, AUDIO, read_hits, min_materials=1, progress=schedule.while_reading)
    gan = HitGan(HitExamples(hits, modelled_fraction, schedule.seed), schedule.seed)
    steps = train(gan.step, gan.parts(), kind="hits", labels=tuple(hits), schedule=schedule)
    return gan.model(steps, credit)
