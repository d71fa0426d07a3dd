"""Trains the step classifier on scenes that are mixed from a folder of recordings."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from treadle.engine.native import lib
from treadle.plugins.ground_force.classifier import KIND
from treadle.plugins.learned.model_file import LearnedModel
from treadle.studio.shared.training import Losses, Schedule, load_checkpoint, train
from treadle.studio.step_classifier.examples import FEATURE_SCALE, Example, example_of
from treadle.studio.step_classifier.network import StepNetwork
from treadle.studio.step_classifier.recordings import read_recordings
from treadle.studio.step_classifier.scenes import random_scene

LABELS = ("other", "step")
BATCH_SCENES = 12
# Most onsets are plainly no step and teach little. Each is learned from with a probability that
# grows with its error, and weighted by the inverse of that (importance sampling).
DRAWS_PER_ERROR = 2.0
LEARNING_RATE, WARM_UP_STEPS, WEIGHT_DECAY = 3e-3, 100, 0.05
FEATURE_NOISE = 0.03
# The losses on onsets are sums over a batch's rows, and that on the context is a mean.
ONSET_WEIGHT, AGE_WEIGHT = 1 / 2000, 1 / 8000


def gathered(batch: Sequence[Example], field: str) -> Tensor:
    """Returns one field of all the batch's examples, joined into one tensor."""
    return torch.from_numpy(np.concatenate([getattr(example, field) for example in batch]))


def losses_on(network: StepNetwork, batch: Sequence[Example]) -> dict[str, Tensor]:
    """Returns the footstep classifier's weighted losses on a batch, by name: "onsets" for
    classifying onsets, "ages" for the time since a foot landed, and "context" for detecting speech,
    music and slides.
    """
    contexts = torch.from_numpy(np.stack([example.contexts for example in batch])) / FEATURE_SCALE
    states, logits = network.follow(contexts + FEATURE_NOISE * torch.randn_like(contexts))
    targets, weights = gathered(batch, "context_targets"), gathered(batch, "context_weights")
    context_loss = cross_entropy(logits.flatten(0, 1), targets, weights)

    counts = torch.tensor([len(example.onsets) for example in batch])
    frames = gathered(batch, "onset_frames") + states.shape[1] * torch.repeat_interleave(counts)
    states, onsets = states.flatten(0, 1), gathered(batch, "onsets") / FEATURE_SCALE
    is_foot, ages, weights = (gathered(batch, key) for key in ("is_foot", "ages", "onset_weights"))
    with torch.no_grad():
        guesses = network.judge(onsets, states[frames])[:, 0]
        errors = weights * (guesses.sigmoid() - is_foot).abs()
        probabilities = (DRAWS_PER_ERROR * errors + torch.where(ages < 1, 0.1, 0.01)).clamp(max=1)
    rows = (torch.rand_like(probabilities) < probabilities).nonzero()[:, 0]
    chosen = onsets[rows] + FEATURE_NOISE * torch.randn(len(rows), onsets.shape[1])
    guesses, guessed_ages = network.judge(chosen, states[frames[rows]]).unbind(1)
    weights = weights[rows] / probabilities[rows]
    onset_loss = cross_entropy(guesses, is_foot[rows], weights, reduction="sum")
    age_loss = (weights * is_foot[rows] * (guessed_ages - ages[rows]).abs()).sum()
    return {
        "onsets": ONSET_WEIGHT * onset_loss,
        "ages": AGE_WEIGHT * age_loss,
        "context": context_loss,
    }


def mixed_examples(folder: Path, scenes: int, schedule: Schedule) -> list[Example]:
    """Mixes this many random scenes from the folder's recordings, and returns their examples."""
    recordings = read_recordings(folder, lambda done: schedule.while_reading(0.1 * done))
    examples = []
    for number in range(scenes):
        schedule.while_reading(0.1 + 0.9 * number / scenes)
        random = np.random.default_rng([schedule.seed, number, 1])
        examples.append(example_of(random_scene(random, recordings)))
    return examples


def train_step_classifier(folder: Path, scenes: int, schedule: Schedule) -> LearnedModel:
    """Trains a step classifier on scenes mixed from the folder's recordings, and returns the
    model."""
    torch.manual_seed(schedule.seed)
    network = StepNetwork()
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY)
    parts: dict[str, torch.nn.Module | torch.optim.Optimizer] = {
        "network": network,
        "optimizer": optimizer,
    }
    terms = f"{scenes} scenes"
    if schedule.resume and schedule.checkpoint:  # to refuse a wrong one before the long mixing
        load_checkpoint(schedule.checkpoint, parts, KIND, LABELS, terms)
    examples = mixed_examples(folder, scenes, schedule)

    def step(number: int, random: np.random.Generator) -> Losses:
        """Runs one training step on a random batch, and returns its losses."""
        decay = 0.5 + 0.5 * math.cos(math.pi * number / schedule.steps)
        optimizer.param_groups[0]["lr"] = LEARNING_RATE * min((number + 1) / WARM_UP_STEPS, decay)
        batch = [examples[index] for index in random.integers(len(examples), size=BATCH_SCENES)]
        losses = losses_on(network, batch)
        optimizer.zero_grad()
        torch.stack(list(losses.values())).sum().backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
        return {name: loss.item() for name, loss in losses.items()}

    steps = train(step, parts, kind=KIND, labels=LABELS, schedule=schedule, terms=terms)
    settings = {"steps": steps, "scenes": scenes, "features": lib.STEP_FEATURES_VERSION}
    return LearnedModel(kind=KIND, labels=LABELS, settings=settings, arrays=network.arrays())
