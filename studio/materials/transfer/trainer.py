"""Trains a transfer model on a folder of recordings, and exports it."""

from collections.abc import Set
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.transfer.bands import BAND_COUNT, CONTEXT_HOPS, GROUP_COUNT
from treadle.plugins.transfer.model import KIND, MEMORY_SIZE, TEXTURE_SIZE, voicing_arrays
from treadle.studio.materials.export import export_graph
from treadle.studio.materials.transfer.accuracy import frames_classified_correctly
from treadle.studio.materials.transfer.augmentation import Augmenter
from treadle.studio.materials.transfer.clips import read_materials, split
from treadle.studio.materials.transfer.networks import Autoencoder, floored
from treadle.studio.materials.transfer.training_step import TrainingStep
from treadle.studio.materials.transfer.voicing import voicing_of
from treadle.studio.shared.training import Schedule, train


class HopGraph(nn.Module):
    """A HopGraph is the network that is exported for real-time timbre transfer, which runs the
    gesture encoder and the decoder on one hop at a time.

    It decodes the mean of the gesture's latent distribution, conditioned on the requested material.
    """

    def __init__(self, model: Autoencoder) -> None:
        super().__init__()
        self.gesture, self.decoder = model.gesture, model.decoder

    def forward(
        self, context: Tensor, material: Tensor, colour: Tensor, noise: Tensor, memory: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Returns the band levels of one hop, and the LSTM's state after it."""
        gesture, _ = self.gesture(context)
        levels, spread, after = self.decoder(gesture, material, colour, (memory[0], memory[1]))
        return self.decoder.textured(levels, spread, noise), torch.stack(after)


class ClassifierGraph(nn.Module):
    """A ClassifierGraph is the network that is exported for classifying a sound's material."""

    def __init__(self, model: Autoencoder) -> None:
        super().__init__()
        self.material = model.material

    def forward(self, levels: Tensor) -> Tensor:
        """Returns each material's score at each frame of the band levels."""
        scores: Tensor = self.material(floored(levels))
        return scores


def exported(model: Autoencoder) -> dict[str, bytes]:
    """Returns the model's ONNX graphs: "transfer" for playing, and "material" for classifying."""

    def example(*shape: int) -> Tensor:
        return torch.from_numpy(np.random.default_rng(0).standard_normal(shape, np.float32))

    hop = {
        "context": example(1, 1, CONTEXT_HOPS * GROUP_COUNT) - 3,
        "material": torch.tensor([0]),
        "colour": example(1, BAND_COUNT) - 3,
        "noise": example(1, 1, TEXTURE_SIZE),
        "memory": example(2, 1, 1, MEMORY_SIZE) / 4,
    }
    sound = {"levels": example(1, 80, BAND_COUNT) - 3}
    return {
        "transfer": export_graph(HopGraph(model), hop, ["made", "memory_after"], halves=False),
        "material": export_graph(
            ClassifierGraph(model), sound, ["scores"], free_axes={"levels": [1]}
        ),
    }


def train_transfer(
    folder: Path,
    schedule: Schedule,
    *,
    hold_out: bool = True,
    without: Set[str] = frozenset(),
    credit: str = "",
) -> LearnedModel:
    """Trains a timbre transfer model on a folder that has a subfolder of recordings for each
    material.

    With `hold_out`, some clips are held out to measure the material classifier's accuracy.
    `without` may name the "adversarial" and the "variational" loss term to omit, as in the ablation
    of Schwär, Müller and Schlecht (2022).
    """
    everything = read_materials(folder, schedule.while_reading)
    clips, held_out = split(everything) if hold_out else (everything, {})
    torch.manual_seed(schedule.seed)
    adversarial, variational = "adversarial" not in without, "variational" not in without
    training = TrainingStep(Augmenter(clips), len(clips), schedule.steps, adversarial, variational)
    held_out_count = sum(map(len, held_out.values()))
    # Under another split, it would be tested on clips that it has heard.
    count = sum(map(len, everything.values()))
    # Checkpoints store these words, so they must not change.
    terms = f"{held_out_count} of {count} takes held out" if hold_out else "no takes held out"
    terms += "".join(f" and no {term} term" for term in sorted(without))
    steps = train(
        training.step, training.parts, kind=KIND, labels=list(clips), schedule=schedule, terms=terms
    )
    model = LearnedModel(
        kind=KIND,
        labels=tuple(clips),
        credit=credit,
        graphs=exported(training.model),
        arrays=voicing_arrays([voicing_of(of_material) for of_material in clips.values()]),
    )
    correct = frames_classified_correctly(model, held_out)
    settings = {
        "steps": steps,
        "without": sorted(without),
        "held_out_takes": held_out_count,
        "held_out_accuracy": round(float(np.mean(correct)), 3) if correct else None,
    }
    return replace(model, settings=settings)
