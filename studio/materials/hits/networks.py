"""Defines the conditional GAN of Nagao, Kumon and Hattori (2021), which generates spectrograms of
impact sounds, sized for one processor core.

A partial may lie at any frequency, but every hit starts at the same time. So the convolutions run
along frequency alone and time is in the channels, which costs a small fraction of what 2-D
convolutions would. Internally, tensors are (batch, channels, 1, bins), with the channels last in
memory.
"""

import itertools
import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from treadle.plugins.material_hits.spectrogram import BINS, COLUMNS, HIT_FRAMES, spectra_of
from treadle.plugins.material_hits.textures import LATENT_SIZE, PARTIAL_EDGES
from treadle.studio.materials.hits.examples import faded

STYLE_SIZE = 128
# The number of channels at 16, 32, 64, 128 and 256 bins.
WIDTHS = (96, 80, 64, 48, 32)
COARSEST_BINS = BINS >> (len(WIDTHS) - 1)
# Brings levels, which go from 0 to 9.2 nepers, near the range of the activations.
LEVEL_SCALE = 3.0
STARTING_PARTIAL_NEPERS = 7.0
BLUR_FRACTION, MAX_BLUR_BINS = 0.12, 3.5
# A bin's broadband envelope is a sum of curves: a level, two decays, and bumps at these columns,
# which are closest together at the attack.
BUMP_COLUMNS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 28, 33, 39, 45, 49, 51)
# The decays' rows among those curves.
SLOW_DECAY, FAST_DECAY = 1, 2


def convolution(inputs: int, outputs: int, size: int = 3) -> nn.Conv2d:
    """Returns a convolution along frequency, with no bias and variance-keeping weights."""
    layer = nn.Conv2d(inputs, outputs, (1, size), padding=(0, size // 2), bias=False)
    nn.init.normal_(layer.weight, std=1 / math.sqrt(inputs * size))
    return layer


def per_bin(width: int, bins: int) -> nn.Parameter:
    """Returns a learned position embedding, which tells convolutions which bin they are at."""
    return nn.Parameter(torch.zeros(1, width, 1, bins))


def leaky(x: Tensor) -> Tensor:
    """Applies a leaky ReLU with a slope of 0.2."""
    return functional.leaky_relu(x, 0.2)


class SqueezeExcitation(nn.Module):
    """A SqueezeExcitation layer scales each channel by a gate computed from all channels' means."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.squeeze, self.excite = nn.Linear(width, width // 4), nn.Linear(width // 4, width)

    def forward(self, x: Tensor) -> Tensor:
        """Returns `x` with each channel scaled by its gate."""
        gates = torch.sigmoid(self.excite(torch.relu(self.squeeze(x.mean((2, 3))))))
        return x * gates[:, :, None, None]


class UpBlock(nn.Module):
    """An UpBlock is a residual block of the generator that doubles the number of frequency bins.

    The scale and shift of its normalisation are computed from a style vector, which encodes the
    material and the latent.
    """

    def __init__(self, inputs: int, outputs: int, bins: int) -> None:
        super().__init__()
        self.place = per_bin(inputs, bins)
        self.normalise = nn.GroupNorm(1, inputs, affine=False)
        self.style = nn.Linear(STYLE_SIZE, 2 * inputs)
        # The first convolution has twice the outputs, since each bin becomes two.
        self.first, self.shortcut = (
            convolution(inputs, 2 * outputs),
            convolution(inputs, outputs, 1),
        )
        self.second = convolution(outputs, outputs)
        self.attend = SqueezeExcitation(outputs)

    def forward(self, x: Tensor, style: Tensor) -> Tensor:
        """Returns the features at twice as many bins, modulated by `style`."""
        scale, shift = self.style(style)[:, :, None, None].chunk(2, 1)
        inner = torch.addcmul(shift, self.normalise(x + self.place), 1 + scale)
        pairs = self.first(torch.relu(inner)).permute(0, 2, 3, 1)
        inner = pairs.reshape(-1, 1, 2 * x.shape[3], self.second.in_channels).permute(0, 3, 1, 2)
        inner = self.attend(self.second(torch.relu(inner)))
        return torch.add(functional.interpolate(self.shortcut(x), scale_factor=(1.0, 2.0)), inner)


class Generator(nn.Module):
    """The Generator network turns a latent and a mix of materials into the spectrogram of a hit."""

    def __init__(self, materials: int) -> None:
        super().__init__()
        self.embed = nn.Linear(materials, LATENT_SIZE, bias=False)
        nn.init.normal_(self.embed.weight)
        self.mapping = nn.Sequential(
            *(nn.Linear(2 * LATENT_SIZE, STYLE_SIZE), nn.LeakyReLU(0.2)),
            *(nn.Linear(STYLE_SIZE, STYLE_SIZE), nn.LeakyReLU(0.2)),
        )
        for layer in list(self.mapping)[::2]:
            nn.init.kaiming_normal_(layer.get_parameter("weight"), 0.2)
        self.start = nn.Linear(STYLE_SIZE, COARSEST_BINS * WIDTHS[0])
        self.blocks = nn.ModuleList(
            UpBlock(inputs, outputs, COARSEST_BINS << depth)
            for depth, (inputs, outputs) in enumerate(itertools.pairwise(WIDTHS))
        )
        self.finish = SpectrogramHead(WIDTHS[-1])

    def forward(
        self, latent: Tensor, shares: Tensor, speckle: Tensor, partials: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Generates log-magnitude spectrograms of hits, and returns them with the fraction of each
        time-frequency cell that is noise.

        `shares` is the fraction of each material. `speckle` is the log spectrogram of a random
        noise, and `partials` holds spectra with random peaks. The argument names match the input
        names of stored models.
        """
        style = self.mapping(torch.cat([latent, self.embed(shares)], 1))
        x = self.start(style).reshape(-1, 1, COARSEST_BINS, WIDTHS[0]).permute(0, 3, 1, 2)
        for block in self.blocks:
            x = block(x, style)
        return self.finish.forward(leaky(x).permute(0, 2, 3, 1).flatten(1, 2), speckle, partials)


class SpectrogramHead(nn.Module):
    """A SpectrogramHead is the generator's output layer, which turns the features of each frequency
    bin into that bin's temporal envelope.

    The envelope is the sum of a broadband component, of any shape and noisiness, and decaying
    partials.
    """

    curves: Tensor
    ringing: Tensor
    blur: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        columns = torch.arange(COLUMNS, dtype=torch.float32)
        centres = torch.tensor(BUMP_COLUMNS, dtype=torch.float32)[:, None]
        bumps = torch.exp(-(((columns - centres) / (0.8 * torch.gradient(centres, dim=0)[0])) ** 2))
        trends = [torch.ones(COLUMNS), -2 * columns / COLUMNS, torch.exp(-((columns / 7) ** 2))]
        self.register_buffer("curves", torch.cat([torch.stack(trends), bumps / 2]), False)
        # A steady tone, as the window slides onto it and as the hit is faded out.
        steady = np.abs(spectra_of(faded(np.ones(HIT_FRAMES, np.float32)))[:, :1])
        self.register_buffer("ringing", torch.from_numpy(steady / steady.max()), False)
        # The output is blurred along frequency. Spectral lines that the network drew itself would
        # hop about in training, and their average is a band of noise.
        bins = torch.arange(BINS)
        widths = (BLUR_FRACTION * bins).clamp(0.3, MAX_BLUR_BINS)
        blur = exp(-(((bins[:, None] - bins) / widths) ** 2) / 2)
        self.register_buffer("blur", blur / blur.sum(0), False)
        self.sizes = [len(self.curves), 2, len(PARTIAL_EDGES), len(PARTIAL_EDGES)]
        self.read = nn.Linear(width, sum(self.sizes))
        nn.init.normal_(self.read.weight, std=0.02)

    def forward(self, x: Tensor, speckle: Tensor, partials: Tensor) -> tuple[Tensor, Tensor]:
        """Converts the features `x` to a log-magnitude spectrogram, and returns it with the
        fraction of each time-frequency cell that is noise.
        """
        free, noisy, loud, damped = (self.read(x).transpose(1, 2) @ self.blur).split(self.sizes, 1)
        early, late = torch.sigmoid(4 * noisy).chunk(2, 1)
        noisiness = late + (early - late) * self.curves[FAST_DECAY, :, None]
        broad = exp(LEVEL_SCALE * self.curves.T @ free + noisiness * speckle)
        # Partials start out loud: below the floor, training would never find them useful.
        starts = STARTING_PARTIAL_NEPERS + LEVEL_SCALE * loud + torch.log(partials)
        falls = 4 * exp(damped)[:, :, None] * self.curves[SLOW_DECAY, :, None]
        total = broad + self.ringing * exp(starts[:, :, None] + falls).sum(1)
        return torch.log1p(total), noisiness * broad / total


def exp(nepers: Tensor) -> Tensor:
    """Returns the exponential, bounded against overflow and against denormals, which are slow."""
    return torch.exp(nepers.clamp(-16, 16))


class DownBlock(nn.Module):
    """A DownBlock is a residual block of the discriminator that halves the number of bins."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.first, self.shortcut = convolution(inputs, inputs), convolution(inputs, outputs, 1)
        self.second = nn.Conv2d(inputs, outputs, (1, 4), (1, 2), (0, 1))
        nn.init.normal_(self.second.weight, std=1 / math.sqrt(2 * inputs))
        self.attend = SqueezeExcitation(outputs)

    def forward(self, x: Tensor) -> Tensor:
        """Returns the features at half as many bins."""
        inner = self.attend(self.second(leaky(self.first(leaky(x)))))
        return torch.add(self.shortcut(functional.avg_pool2d(x, (1, 2))), inner)


class Discriminator(nn.Module):
    """The Discriminator network scores how much a spectrogram is like a real hit of its material.

    It is conditioned by projection, so that material fractions between 0 and 1 have a meaning.
    """

    def __init__(self, materials: int) -> None:
        super().__init__()
        self.start, self.place = convolution(COLUMNS, WIDTHS[-1], 1), per_bin(WIDTHS[-1], BINS)
        self.blocks = nn.Sequential(
            *(DownBlock(*pair) for pair in itertools.pairwise(WIDTHS[::-1]))
        )
        self.features = nn.Linear(COARSEST_BINS * WIDTHS[0], STYLE_SIZE)
        self.verdicts = nn.Linear(STYLE_SIZE, 1 + materials)

    def forward(self, levels: Tensor, fractions: Tensor) -> Tensor:
        """Returns a score for each spectrogram, which is higher for one that seems real."""
        x = (levels[:, :, None] / LEVEL_SCALE - 0.5).contiguous(memory_format=torch.channels_last)
        x = self.start(x)
        x = self.blocks(x + self.place)
        verdicts: Tensor = self.verdicts(leaky(self.features(leaky(x).flatten(1))))
        return verdicts[:, 0] + (verdicts[:, 1:] * fractions).sum(1)
