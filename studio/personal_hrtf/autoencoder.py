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
    """An Adaptive layer is a linear layer common to all heads, then each head's gains and offsets.

    The paper gives each head a whole matrix. Its diagonal takes a hundredth of the room.
    """

    def __init__(self, inputs: int, outputs: int, heads: int) -> None:
        super().__init__()
        self.shared = nn.Linear(inputs, outputs)
        self.gains = nn.Parameter(torch.zeros(heads, outputs))
        self.offsets = nn.Parameter(torch.zeros(heads, outputs))

    def forward(self, inputs: Tensor, blends: Tensor) -> Tensor:
        """Applies the layer, with the heads' gains and offsets mixed by the weights `blends`."""
        return torch.addcmul(blends @ self.offsets, self.shared(inputs), 1 + blends @ self.gains)


class Encoder(nn.Module):
    """The Encoder maps the cues around a direction to the distribution of its latents."""

    def __init__(self, heads: int) -> None:
        super().__init__()
        # Each band has its own filter over the patch, as treble changes faster with direction.
        self.filters = nn.Parameter(torch.full((PATCH_DIRECTIONS, CHANNELS), 1 / PATCH_DIRECTIONS))
        self.entry = Adaptive(CHANNELS + CODE_WIDTH, HIDDEN, heads)
        self.residual = Adaptive(HIDDEN, HIDDEN, heads)
        self.exit = nn.Linear(HIDDEN, 2 * LATENTS)

    def forward(self, patches: Tensor, codes: Tensor, blends: Tensor) -> tuple[Tensor, Tensor]:
        """Returns the means and log variances of the latents for these patches of cues."""
        filtered = (patches * self.filters).sum(dim=1)
        hidden = elu(self.entry(torch.cat([filtered, codes], dim=1), blends))
        means, log_variances = self.exit(hidden + elu(self.residual(hidden, blends))).chunk(2, 1)
        return means, log_variances


class Decoder(nn.Module):
    """The Decoder maps latents, a direction and a blend of heads to the cues of a left ear.

    `Generator.left_ear` is the same in NumPy.
    """

    def __init__(self, heads: int) -> None:
        super().__init__()
        self.entry = Adaptive(LATENTS + CODE_WIDTH, HIDDEN, heads)
        self.residual = nn.ModuleList(
            Adaptive(HIDDEN, HIDDEN, heads) for _ in range(RESIDUAL_LAYERS)
        )
        self.exit = Adaptive(HIDDEN, CHANNELS, heads)

    def forward(self, latents: Tensor, codes: Tensor, blends: Tensor) -> Tensor:
        """Returns the cues as departures from the mean ear, in units of SPREAD_DB."""
        hidden = elu(self.entry(torch.cat([latents, codes], dim=1), blends))
        for layer in self.residual:
            hidden = hidden + elu(layer(hidden, blends))
        departures: Tensor = self.exit(hidden, blends)
        return departures
