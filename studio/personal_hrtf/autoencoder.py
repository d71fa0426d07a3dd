"""Defines the conditional variational autoencoder of Yamamoto (2017) in PyTorch, for training.

It learns left ears; a right ear is the left ear of the head's mirror image.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import elu

from treadle.studio.personal_hrtf.cues import CHANNELS
from treadle.studio.personal_hrtf.generator import RESIDUAL_LAYERS
from treadle.studio.personal_hrtf.grid import CODE_WIDTH

HIDDEN, LATENTS = 128, 12
PATCH_DIRECTIONS = 5


class Adaptive(nn.Module):
    """An Adaptive layer is a linear layer that all measured subjects (heads) share, followed by a
    learned gain and offset for each subject and output.

    Yamamoto (2017) gives each subject a whole matrix. Keeping only the diagonal takes a hundredth
    of the space.
    """

    def __init__(self, inputs: int, outputs: int, heads: int) -> None:
        super().__init__()
        self.shared = nn.Linear(inputs, outputs)
        self.gains = nn.Parameter(torch.zeros(heads, outputs))
        self.offsets = nn.Parameter(torch.zeros(heads, outputs))

    def forward(self, inputs: Tensor, blends: Tensor) -> Tensor:
        """Applies the linear layer, and then the subjects' gains and offsets averaged with the
        weights `blends`, of shape (batch, subjects).
        """
        return torch.addcmul(blends @ self.offsets, self.shared(inputs), 1 + blends @ self.gains)


class Encoder(nn.Module):
    """The Encoder maps one ear's HRTF features (delay and log spectrum), at a direction and its
    neighbours, to a Gaussian distribution over latent vectors.
    """

    def __init__(self, heads: int) -> None:
        super().__init__()
        # Each band has its own filter over the patch, as treble changes faster with direction.
        self.filters = nn.Parameter(torch.full((PATCH_DIRECTIONS, CHANNELS), 1 / PATCH_DIRECTIONS))
        self.entry = Adaptive(CHANNELS + CODE_WIDTH, HIDDEN, heads)
        self.residual = Adaptive(HIDDEN, HIDDEN, heads)
        self.exit = nn.Linear(HIDDEN, 2 * LATENTS)

    def forward(self, patches: Tensor, codes: Tensor, blends: Tensor) -> tuple[Tensor, Tensor]:
        """Returns the means and log variances of the latent vectors for a batch of HRTF features.

        `patches` holds the features at neighbouring directions, `codes` encodes the central
        direction, and `blends` weights the measured subjects.
        """
        filtered = (patches * self.filters).sum(dim=1)
        hidden = elu(self.entry(torch.cat([filtered, codes], dim=1), blends))
        means, log_variances = self.exit(hidden + elu(self.residual(hidden, blends))).chunk(2, 1)
        return means, log_variances


class Decoder(nn.Module):
    """The Decoder maps a latent vector, an encoded direction and weights over the measured subjects
    to a left ear's HRTF features (delay and log spectrum).

    `Generator.left_ear` is the same network in NumPy.
    """

    def __init__(self, heads: int) -> None:
        super().__init__()
        self.entry = Adaptive(LATENTS + CODE_WIDTH, HIDDEN, heads)
        self.residual = nn.ModuleList(
            Adaptive(HIDDEN, HIDDEN, heads) for _ in range(RESIDUAL_LAYERS)
        )
        self.exit = Adaptive(HIDDEN, CHANNELS, heads)

    def forward(self, latents: Tensor, codes: Tensor, blends: Tensor) -> Tensor:
        """Returns a left ear's HRTF features (delay and log spectrum) as differences from the mean
        over all ears, divided by SPREAD_DB (5 dB).
        """
        hidden = elu(self.entry(torch.cat([latents, codes], dim=1), blends))
        for layer in self.residual:
            hidden = hidden + elu(layer(hidden, blends))
        departures: Tensor = self.exit(hidden, blends)
        return departures
