"""Runs one step of training, with the six loss terms of Schwär, Müller and Schlecht (2022)."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from treadle.plugins.transfer.bands import CONTEXT_HOPS, FLOOR_BELS, LOOKAHEAD_HOPS, contexts
from treadle.plugins.transfer.model import MEMORY_SIZE
from treadle.studio.materials.transfer.augmentation import Augmenter
from treadle.studio.materials.transfer.networks import (
    LN_10,
    Autoencoder,
    FrameScorer,
    activity,
    floored,
    group_levels,
)
from treadle.studio.shared.training import divergence

BATCH_SIZE = 16
LEARNING_RATE = 4e-3
CRITIC_RATE_FRACTION = 0.25
WARM_UP_STEPS = 30
WEIGHTS = {
    "reconstruction": 1.3,
    "label": 1.0,
    "explicit": 0.02,
    "implicit": 0.01,
    "variational": 0.01,
    "adversarial": 0.03,
    "critic": 1.0,
}
# Hops by bands that are averaged: the scales of the spectral distance.
SCALES = ((1, 8), (8, 2))


def scales_of(levels: Tensor) -> list[Tensor]:
    """Returns the representations of a spectrogram that the multi-scale spectral loss compares: its
    levels at several time and frequency resolutions, and their differences from hop to hop.

    The levels are warped so that loud parts count for more than in plain decibels, as they do to
    the ear.
    """
    amplitudes = torch.exp(levels * (LN_10 / 4))
    warped = 0.5 * levels + 5 * amplitudes
    whole = 4 * amplitudes.square().square().sum(-1) ** 0.25
    coarse = [functional.avg_pool2d(warped, scale) for scale in SCALES]
    # The changes from hop to hop tell a grainy sound from a smooth one.
    return [whole, warped, *coarse, warped.diff(dim=1), coarse[0].diff(dim=1)]


def spectral_distance(target: Tensor, first: Tensor, second: Tensor) -> Tensor:
    """Returns the multi-scale spectral loss between the `target` levels and two random samples of
    the decoder's output.

    It is an energy score, which also rewards the two samples for differing. Otherwise the decoder
    would learn to smooth away grainy textures.
    """
    return torch.stack(
        [
            ((real - one).abs() + (real - two).abs() - (one - two).abs()).mean()
            for real, one, two in zip(*map(scales_of, (target, first, second)), strict=True)
        ]
    ).mean()


def bhattacharyya(first: tuple[Tensor, Tensor], second: tuple[Tensor, Tensor]) -> Tensor:
    """Returns the mean Bhattacharyya distance between two diagonal normal distributions.

    Each is given as a mean and the log of a variance.
    """
    variance = (first[1].exp() + second[1].exp()) / 2
    apart = (first[0] - second[0]) ** 2 / (8 * variance)
    return (apart + (variance.log() - (first[1] + second[1]) / 2) / 2).sum(-1).mean()


@contextmanager
def frozen(*networks: nn.Module) -> Iterator[None]:
    """Freezes the networks' weights during the `with` block, so that they accumulate no gradients.

    A network that scores the decoder's output must not be trained on that score, or the two would
    collude through inaudible features.
    """
    for network in networks:
        network.requires_grad_(False)
    yield
    for network in networks:
        network.requires_grad_(True)


class TrainingStep:
    """A TrainingStep holds the autoencoder, its discriminator (critic) and their optimisers, and
    updates them.

    With `adversarial` false it trains model II of Schwär, Müller and Schlecht (2022), and with
    `variational` also false, their model III.
    """

    def __init__(
        self,
        augmenter: Augmenter,
        material_count: int,
        steps: int,
        adversarial: bool,
        variational: bool,
    ) -> None:
        self._augmenter, self._steps = augmenter, steps
        self._adversarial, self._variational = adversarial, variational
        self.model, self._critic = Autoencoder(material_count), FrameScorer(1 + material_count)
        self._optimisers = [
            torch.optim.AdamW(part.parameters(), betas=(0.8, 0.98), weight_decay=0.03, fused=True)
            for part in (self.model, self._critic)
        ]
        # An example starts in the state that another ended in, as in a stream that never stops.
        self._carried = nn.Module()
        self._carried.register_buffer("memory", torch.zeros(2, 1, 2 * BATCH_SIZE, MEMORY_SIZE))
        # Checkpoints store the parts under these keys.
        self.parts: dict[str, nn.Module | torch.optim.Optimizer] = {
            "model": self.model,
            "critic": self._critic,
            "carried": self._carried,
            "model_optimiser": self._optimisers[0],
            "critic_optimiser": self._optimisers[1],
        }

    def step(self, number: int, random: np.random.Generator) -> dict[str, float]:
        """Trains on one random batch, as step `number` of the schedule, and returns the losses."""
        batch = {
            name: torch.from_numpy(it.astype(np.float32) if it.dtype.kind == "f" else it)
            for name, it in vars(self._augmenter.batch(BATCH_SIZE, random)).items()
        }
        losses = self._losses(batch)
        torch.autograd.backward([WEIGHTS[name] * loss for name, loss in losses.items()])
        for part in (*self.model.children(), self._critic):
            nn.utils.clip_grad_norm_(part.parameters(), 1.0)
        # Half a cosine, from 1 down to a fiftieth.
        fading = 0.02 + 0.49 * (1 + math.cos(math.pi * number / self._steps))
        rate = LEARNING_RATE * min((number + 1) / WARM_UP_STEPS, fading)
        for optimiser, fraction in zip(self._optimisers, (1.0, CRITIC_RATE_FRACTION), strict=True):
            optimiser.param_groups[0]["lr"] = fraction * rate
            optimiser.step()
            optimiser.zero_grad()
        return {name: loss.item() for name, loss in losses.items()}

    def _losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        """Returns the loss terms for a batch by name, and saves the decoder's final LSTM state as
        the initial state for the next batch.
        """
        model, target = self.model, floored(batch["target"])
        material, other = batch["material"], batch["other_material"]
        gesture, log_variance = model.gesture(batch["contexts"])
        losses = {"label": self._classification_loss(floored(batch["recording"]), material)}
        if self._variational:
            losses["variational"] = divergence(gesture, log_variance)
            gesture = gesture + torch.randn_like(gesture) * (log_variance / 2).exp()
        # The two branches of the Y, decoded together.
        memory = self._carried.get_buffer("memory")
        levels, spread, ending = model.decoder(
            gesture.repeat(2, 1, 1),
            torch.cat([material, other]),
            torch.cat([batch["colour"], batch["other_colour"]]),
            tuple(memory.clone()),
        )
        drawn = model.decoder.sample(levels, spread)
        same, changed = drawn.chunk(2)
        again = model.decoder.sample(levels[:BATCH_SIZE], spread[:BATCH_SIZE])
        losses["reconstruction"] = spectral_distance(target, same, again)
        # Only an example that has died away hands its state on.
        has_ended = drawn[:, -1].amax(-1) < FLOOR_BELS + 2
        memory.copy_(torch.stack(ending).detach() * has_ended[:, None])
        with frozen(model.material, model.gesture, self._critic):
            losses["explicit"] = self._classification_loss(changed, other)
            losses["implicit"] = self._gesture_change(drawn, batch["reference"].repeat(2, 1))
            if self._adversarial:
                losses["adversarial"] = self._critic_loss(changed, other, real=True)
        if self._adversarial:
            losses["critic"] = self._critic_loss(target, material, real=True) + self._critic_loss(
                changed.detach(), other, real=False
            )
        return losses

    def _classification_loss(self, levels: Tensor, material: Tensor) -> Tensor:
        """Returns the material encoder's cross-entropy on these levels, weighted by loudness."""
        scores, weights = self.model.material(levels).transpose(1, 2), activity(levels)[..., 0]
        labels = material[:, None].expand_as(weights)
        errors = functional.cross_entropy(scores, labels, reduction="none", label_smoothing=0.05)
        return (errors * weights).sum() / weights.sum()

    def _critic_loss(self, levels: Tensor, material: Tensor, real: bool) -> Tensor:
        """Returns the discriminator's binary cross-entropy on these band levels, with the label
        "real" if `real` is true and "fake" if not.

        The logit is the sum of the discriminator's first output, which all materials share, and its
        output for `material`.
        """
        scores = self._critic(levels)
        logits = scores[..., 0] + scores[torch.arange(len(scores)), :, 1 + material]
        return functional.softplus(-logits if real else logits).mean()

    def _gesture_change(self, drawn: Tensor, reference: Tensor) -> Tensor:
        """Re-encodes the outputs of the Y-autoencoder's two branches, and returns the distance
        between their gesture latents (the implicit loss).

        The two halves of `drawn` are the same gestures decoded as the original material and as
        another one.
        """
        groups = (group_levels(drawn) + reference[..., None])[:, LOOKAHEAD_HOPS:]
        groups = functional.pad(groups, (0, 0, CONTEXT_HOPS - 1, 0), value=FLOOR_BELS)
        mean, log_variance = self.model.gesture(contexts(groups, reference[:, :-LOOKAHEAD_HOPS]))
        same, changed = zip(mean.chunk(2), log_variance.chunk(2), strict=True)
        if self._variational:
            return bhattacharyya(same, changed)
        return torch.square(same[0] - changed[0]).sum(-1).mean()
