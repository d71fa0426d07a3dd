"""Defines the networks for timbre transfer between materials: the variational Y-autoencoder of
Schwär, Müller and Schlecht (2022), and its discriminator.

Tensors are (batch, hops, channels). Checkpoints store weights under the names of the modules'
attributes, so those must not change.
"""

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from treadle.plugins.transfer.bands import (
    BAND_COUNT,
    CONTEXT_HOPS,
    FLOOR_BELS,
    GROUP_COUNT,
    GROUPS,
    band_powers,
    bels,
)
from treadle.plugins.transfer.model import MEMORY_SIZE, TEXTURE_SIZE
from treadle.studio.materials.transfer.accuracy import STRIDE_HOPS
from treadle.studio.materials.transfer.clips import RATE_HZ

GESTURE_SIZE = 4
CONDITION_SIZE = 48
SCORER_SIZE = 96
PAPER_FRAME_HOPS = 64  # 512 ms
# The sizes of the decoder's deviations: of each ripple from hop to hop, of the bands one by one,
# and of the level and the bands from clip to clip. The last two model uncertainty, which would be
# heard as grain without them.
SPREAD_SIZES = [TEXTURE_SIZE, 1, 1, 1]
LN_10 = math.log(10)
Memory = tuple[Tensor, Tensor]


def floored(levels: Tensor) -> Tensor:
    """Applies a soft floor of -70 dB to levels in bels, by adding that much power, so that all
    inaudible levels look alike to the networks.
    """
    return functional.softplus((levels - FLOOR_BELS) * LN_10) / LN_10 + FLOOR_BELS


def scaled(levels: Tensor) -> Tensor:
    """Maps levels in bels to a range around 0 that suits a network's input."""
    return (levels - FLOOR_BELS / 2) / 2


def group_levels(levels: Tensor) -> Tensor:
    """Converts the levels of the 48 frequency bands to those of the 4 wide band groups, by summing
    their powers. All levels are in bels.
    """
    return torch.log10(torch.exp(levels * LN_10) @ torch.from_numpy(GROUPS).float())


class GestureEncoder(nn.Module):
    """The GestureEncoder network encodes how an object is excited (the gesture) as a latent vector
    for each hop.

    It is the implicit encoder of Schwär, Müller and Schlecht (2022). Its input has only four
    frequency bands, too few to reveal the material's spectral envelope.
    """

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(2 * CONTEXT_HOPS * GROUP_COUNT, 64),
            nn.LeakyReLU(0.1),
            nn.Linear(64, 48),
            nn.LeakyReLU(0.1),
            nn.Linear(48, 2 * GESTURE_SIZE),
        )

    def forward(self, contexts: Tensor) -> tuple[Tensor, Tensor]:
        """Returns the mean and the log of the variance of the gesture at each hop."""
        levels = contexts.clamp(-5.0, 1.0)
        heard = torch.cat([levels / 2 + 1.5, 3 * torch.exp(levels * LN_10 / 2)], dim=-1)
        mean, log_variance = self.layers(heard).chunk(2, dim=-1)
        return mean, (log_variance - 4).clamp(-8.0, 2.0)


class FrameScorer(nn.Module):
    """A FrameScorer is a convolutional network that maps a spectrogram to `score_count` logits
    every few hops.

    It serves as the material classifier (the Y-autoencoder's explicit encoder), and as the
    discriminator.
    """

    def __init__(self, score_count: int) -> None:
        super().__init__()
        self.hop = nn.Linear(BAND_COUNT + 1, 64)
        self.stride = nn.Linear(64 * STRIDE_HOPS, SCORER_SIZE)
        self.blocks = nn.ModuleList(
            nn.Conv1d(SCORER_SIZE, SCORER_SIZE, 3, padding=gap, dilation=gap) for gap in (1, 3)
        )
        self.scores = nn.Linear(SCORER_SIZE, score_count)

    def forward(self, levels: Tensor) -> Tensor:
        """Maps band levels of shape (batch, hops, bands) to logits of shape
        (batch, frames, scores), with one frame for every four hops.
        """
        level = levels.mean(-1, keepdim=True)
        hops = self.hop(torch.cat([1.5 * (levels - level), scaled(level) * 2], dim=-1))
        hops = functional.leaky_relu(hops, 0.1).reshape(len(levels), -1, self.stride.in_features)
        hidden = functional.leaky_relu(self.stride(hops), 0.1).transpose(1, 2)
        for block in self.blocks:
            hidden = hidden + functional.leaky_relu(block(hidden), 0.1)
        scores: Tensor = self.scores(hidden.transpose(1, 2))
        return scores


def activity(levels: Tensor) -> Tensor:
    """Returns the approximate loudness (power to the 0.3) of each frame of four hops of band
    levels, for use as a weight.
    """
    loudness = torch.exp(levels.detach() * LN_10).sum(-1, keepdim=True) ** 0.3
    return loudness.reshape(len(levels), -1, STRIDE_HOPS).mean(-1, keepdim=True)


class MaterialEncoder(nn.Module):
    """The MaterialEncoder network classifies a sound's material from the 512 ms around each frame.

    That is the frame length of Schwär, Müller and Schlecht (2022).
    """

    def __init__(self, material_count: int) -> None:
        super().__init__()
        self.listener = FrameScorer(material_count)

    def forward(self, levels: Tensor) -> Tensor:
        """Returns each material's logit at each frame, as a loudness-weighted mean over nearby
        frames.
        """

        def pooled(values: Tensor) -> Tensor:
            reach = PAPER_FRAME_HOPS // STRIDE_HOPS // 2
            padded = functional.pad(values.transpose(1, 2), (reach, reach - 1))
            return functional.avg_pool1d(padded, 2 * reach, 1).transpose(1, 2)

        weights = activity(levels)
        return pooled(self.listener(levels) * weights) / pooled(weights)


class Decoder(nn.Module):
    """The Decoder is a causal network that turns a sequence of gesture latents into the spectrogram
    (band levels) of a chosen material.

    It is conditioned on the material's label and on the mean spectrum (`colour`) of one recording.
    Without the spectrum, a material that was recorded on several objects would come out as the
    average of them all.
    """

    ripples: Tensor
    scatter: Tensor

    def __init__(self, material_count: int) -> None:
        super().__init__()
        self.material = nn.Embedding(material_count, CONDITION_SIZE)
        self.colour = nn.Linear(BAND_COUNT, CONDITION_SIZE)
        self.gesture = nn.Linear(GESTURE_SIZE, CONDITION_SIZE)
        self.films = nn.Linear(CONDITION_SIZE, 2 * CONDITION_SIZE + 2 * MEMORY_SIZE)
        self.memory = nn.LSTM(CONDITION_SIZE, MEMORY_SIZE, batch_first=True)
        self.hidden = nn.Linear(MEMORY_SIZE + CONDITION_SIZE, MEMORY_SIZE)
        self.head = nn.Linear(MEMORY_SIZE, 1 + BAND_COUNT + sum(SPREAD_SIZES))
        angles = torch.outer(torch.arange(TEXTURE_SIZE), torch.linspace(0, math.pi, BAND_COUNT))
        depths = 0.6 / (1 + torch.arange(TEXTURE_SIZE)[:, None]) ** 0.4
        self.register_buffer("ripples", depths * torch.cos(angles))
        # Any noise scatters so when it is measured. In play, the vocoder's own noise does it.
        noise = band_powers(np.random.default_rng(0).standard_normal(2 * RATE_HZ), RATE_HZ)
        self.register_buffer("scatter", torch.from_numpy(bels(noise[4:-4]).std(axis=0)).float())

    def forward(
        self, gesture: Tensor, material: Tensor, colour: Tensor, memory: Memory
    ) -> tuple[Tensor, Tensor, Memory]:
        """Returns the expected band levels, their deviations, and the LSTM's new state."""
        condition = self.material(material) + self.colour(colour + 2.5)
        sizes = [CONDITION_SIZE, CONDITION_SIZE, MEMORY_SIZE, MEMORY_SIZE]
        gain, bias, late_gain, late_bias = (0.5 * self.films(condition))[:, None].split(sizes, -1)
        drive = functional.leaky_relu(self.gesture(gesture) * (1 + gain) + bias, 0.1)
        remembered, memory = self.memory(drive, memory)
        hidden = self.hidden(torch.cat([2 * remembered, drive], dim=-1))
        hidden = functional.leaky_relu(hidden * (1 + late_gain) + late_bias, 0.1)
        level, shape, spread = self.head(hidden).split([1, BAND_COUNT, sum(SPREAD_SIZES)], -1)
        return colour[:, None] + 4 * level - 3 + shape, torch.sigmoid(spread - 1), memory

    def textured(self, levels: Tensor, spread: Tensor, noise: Tensor) -> Tensor:
        """Returns the band levels with random spectral variation added: a sum of cosines over the
        bands, whose amplitudes are `noise` times the predicted deviations `spread`.
        """
        # The level as a whole is skewed, as grains stand out of a texture and leave no holes.
        skewed = (torch.exp(0.5 * noise[..., :1].clamp(max=3.0)) - 1.13) / 0.6
        noise = torch.cat([skewed, noise[..., 1:]], dim=-1)
        return levels + (spread[..., :TEXTURE_SIZE] * noise) @ self.ripples

    def sample(self, levels: Tensor, spread: Tensor) -> Tensor:
        """Samples random band levels around the expected `levels`, with the predicted deviations
        `spread`, so that they vary as those of a recording do.
        """
        count, hops, _ = levels.shape
        _, scatter, level, bands = torch.split(spread, SPREAD_SIZES, -1)
        drawn = self.textured(levels, spread, torch.randn(count, hops, TEXTURE_SIZE))
        drawn = drawn + scatter * self.scatter * torch.randn_like(levels)
        drawn = drawn + level * torch.randn(count, 1, 1) + bands * torch.randn(count, 1, BAND_COUNT)
        return floored(drawn).clamp(max=2.0)


class Autoencoder(nn.Module):
    """The Autoencoder holds the three trained networks: both encoders and the decoder."""

    def __init__(self, material_count: int) -> None:
        super().__init__()
        self.gesture = GestureEncoder()
        self.material = MaterialEncoder(material_count)
        self.decoder = Decoder(material_count)
