"""Trains the autoencoder on measured heads, and keeps its decoder as a Generator."""

import hashlib
import math

import numpy as np
import torch
from torch import Tensor

from treadle.studio.personal_hrtf.autoencoder import PATCH_DIRECTIONS, Decoder, Encoder
from treadle.studio.personal_hrtf.generator import SPREAD_DB, Generator
from treadle.studio.personal_hrtf.grid import direction_codes, neighbour_rows
from treadle.studio.personal_hrtf.heads import Heads
from treadle.studio.shared.training import Losses, Schedule, descend, divergence, train

BATCH = 256
LEARNING_RATE, WEIGHT_DECAY, WARM_UP_FRACTION = 4e-3, 0.05, 0.1
DIVERGENCE_WEIGHT = 0.01


class Trainer:
    """A Trainer fits the HRTF autoencoder to measured heads."""

    def __init__(self, heads: Heads, schedule: Schedule) -> None:
        self._heads, self._schedule = heads, schedule
        ears = heads.left_ears()
        self._mean = ears.mean(axis=0)
        self._ears = torch.from_numpy((ears - self._mean) / np.float32(SPREAD_DB))
        self._codes = torch.from_numpy(direction_codes(heads.directions_deg))
        self._patches = torch.from_numpy(neighbour_rows(heads.directions_deg, PATCH_DIRECTIONS))
        self._one_hot = torch.eye(len(ears))
        torch.manual_seed(schedule.seed)
        self.encoder, self.decoder = Encoder(len(ears)), Decoder(len(ears))
        weights = [*self.encoder.parameters(), *self.decoder.parameters()]
        self._adam = torch.optim.AdamW(weights, weight_decay=WEIGHT_DECAY, fused=True)

    def run(self) -> Generator:
        """Trains to the end of the schedule, and returns the decoder as a Generator."""
        parts: dict[str, torch.nn.Module | torch.optim.Optimizer]
        parts = {"encoder": self.encoder, "decoder": self.decoder, "adam": self._adam}
        digest = hashlib.sha256(self._heads.cues.tobytes()).hexdigest()[:8]
        label = f"{len(self._heads.cues)} heads with the checksum {digest}"
        train(self._step, parts, kind="HRTFs", labels=[label], schedule=self._schedule)
        return self._generator()

    def _encode(self, ears: Tensor, rows: Tensor) -> tuple[Tensor, Tensor]:
        """Returns the latents' means and log variances for these ears and rows of the grid."""
        patches = self._ears[ears[:, None], self._patches[rows]]
        return self.encoder.forward(patches, self._codes[rows], self._one_hot[ears])

    def _step(self, number: int, _: np.random.Generator) -> Losses:
        """Runs one training step on random ears and directions, and returns its error in dB."""
        fraction = (number + 1) / self._schedule.steps
        rate = min(fraction / WARM_UP_FRACTION, 1) * (1 + math.cos(math.pi * fraction)) / 2
        self._adam.param_groups[0]["lr"] = LEARNING_RATE * rate
        ears, rows = (torch.randint(count, (BATCH,)) for count in self._ears.shape[:2])
        means, log_variances = self._encode(ears, rows)
        latents = means + torch.randn_like(means) * (log_variances / 2).exp()
        decoded = self.decoder(latents, self._codes[rows], self._one_hot[ears])
        error = (decoded - self._ears[ears, rows]).square().mean()
        descend(self._adam, error + DIVERGENCE_WEIGHT * divergence(means, log_variances))
        return {"error_db": SPREAD_DB * math.sqrt(error.item())}

    def latents(self) -> Tensor:
        """Returns the encoder's mean latent vector for every training ear and direction, with the
        shape (directions, latents, ears).

        With these stored, generating a blend of heads does not need the encoder.
        """
        count, directions, _ = self._ears.shape
        rows = torch.arange(directions)
        with torch.no_grad():
            means = [self._encode(torch.full_like(rows, ear), rows)[0] for ear in range(count)]
        return torch.stack(means, dim=-1)

    def _generator(self) -> Generator:
        """Returns the decoder's weights and the latents, in 16 bits, as a Generator."""
        tensors = {**self.decoder.state_dict(), "latents": self.latents()}
        arrays = {name: tensor.half().numpy() for name, tensor in tensors.items()}
        arrays |= {"mean": self._mean, "directions_deg": self._heads.directions_deg}
        return Generator(arrays, self._heads.credit)
