"""Runs timbre transfer on streaming audio: measures mel band powers, maps them to another material
with a neural network, and resynthesises them with a vocoder.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.transfer.bands import (
    BAND_COUNT,
    CONTEXT_HOPS,
    FLOOR_BELS,
    GROUP_COUNT,
    GROUPS,
    HOP_S,
    LOOKAHEAD_HOPS,
    SILENT_BELS,
    WINDOW_HOPS,
    Floats,
    bels,
    contexts,
    hop_frames,
    reference_levels,
    window_powers,
)
from treadle.plugins.transfer.model import MEMORY_SIZE, TEXTURE_SIZE, voicings_of
from treadle.plugins.transfer.vocoder import Vocoder

# Whatever the networks say, the output stays under the input's peak, as that falls 60 dB a second.
CEILING_FALL_BELS = 6.0 * HOP_S
HEADROOM_BELS = 0.6
# A swell may become a blow at its start, when it has this much still to rise.
SWELL_BELS = 0.8
# The decoder understates how grainy its recordings are, and overlapping hops smooth it further.
GRAIN_GAIN = 1.7
ASLEEP_BELS = -20.0
ONSET_FRACTION = 0.3  # of the hop's steepest slope
MAX_AMPLITUDE = 1e6


def stream_latency_frames(rate_hz: float) -> int:
    """Returns how many frames a Stream's output lags its input."""
    return (LOOKAHEAD_HOPS + 1) * hop_frames(rate_hz)


def onset_frame(samples: Floats) -> int:
    """Returns the onset within one hop of audio: the first frame at which the slope, summed over
    channels, reaches ONSET_FRACTION of its maximum.

    `samples` has shape (channels, frames), and starts one frame before the hop.
    """
    slopes = np.abs(np.diff(samples)).sum(axis=0)
    return int(np.argmax(slopes >= ONSET_FRACTION * slopes.max()))


class Stream:
    """Changes the material of a sound, piece by piece, with a transfer model.

    Its output does not depend on how the input is cut into pieces.
    """

    def __init__(self, model: LearnedModel, rate_hz: float, channels: int = 1) -> None:
        self.seed(0)
        self._model, self._rate_hz, self._hop = model, rate_hz, hop_frames(rate_hz)
        self._network, self._voicings = model.network("transfer"), voicings_of(model)
        self._vocoder = Vocoder(self._voicings, rate_hz)
        self._heard = np.zeros((channels, (WINDOW_HOPS - 1) * self._hop))
        self._made = np.zeros(self._hop)
        self._groups = np.full((CONTEXT_HOPS, GROUP_COUNT), SILENT_BELS)
        self._reference = np.full(1, SILENT_BELS)
        self._memory = np.zeros((2, 1, 1, MEMORY_SIZE), np.float32)
        # For the hop that is being made and for each one since: the input's peak, and its onset.
        self._recent = deque([(SILENT_BELS, 0)] * (LOOKAHEAD_HOPS + 1), LOOKAHEAD_HOPS + 1)
        self._levels(0)  # a model that does not fit is refused now, and the first hop is quick
        self._memory = np.zeros_like(self._memory)

    def seed(self, seed: int) -> None:
        """Seeds the random generators for the network's noise input and the vocoder's noise
        excitation.
        """
        # Apart, so that the grain is the same at every rate though the noise cannot be.
        self._grain, self._noise = np.random.default_rng(seed).spawn(2)

    def __call__(self, samples: NDArray[np.floating], materials: NDArray[np.integer]) -> Floats:
        """Converts a block of shape (frames, channels) to another material, and returns as many
        frames of mono audio.

        `materials` holds the index of the target material for each frame.
        """
        window, before = WINDOW_HOPS * self._hop, self._heard.shape[1]
        clipped_samples = np.nan_to_num(samples.T).clip(-MAX_AMPLITUDE, MAX_AMPLITUDE)
        heard = np.concatenate([self._heard, clipped_samples], axis=1)
        ends = range(window, heard.shape[1] + 1, self._hop)
        hops = [
            self._next_hop(heard[:, end - window : end], int(materials[end - 1 - before]))
            for end in ends
        ]
        made = np.concatenate([self._made, *hops])
        self._heard, self._made = heard[:, len(ends) * self._hop :], made[len(samples) :]
        return made[: len(samples)]

    def _next_hop(self, window: Floats, material: int) -> Floats:
        """Analyses the newest window of input, and returns one hop of output."""
        # Powers are averaged, not samples, or microphones would cancel one another.
        powers = window_powers(window, self._rate_hz).mean(axis=0, keepdims=True)
        self._groups = np.concatenate([self._groups[1:], bels(powers @ GROUPS)])
        self._reference = reference_levels(powers, self._reference)
        peak = max(float(bels(powers.sum())), self._recent[-1][0] - CEILING_FALL_BELS)
        self._recent.append((peak, onset_frame(window[:, -self._hop - 1 :])))
        peak_then, onset = self._recent[0]
        made = np.zeros(BAND_COUNT)
        if peak > ASLEEP_BELS:
            made = 10 ** self._levels(material)
            made *= (made / (made + 10**FLOOR_BELS)) ** 2  # the floor stands for silence
            made *= 10 ** self._reference[0] * (peak_then > ASLEEP_BELS)
            ceiling = 10 ** (min(peak, peak_then + SWELL_BELS) + HEADROOM_BELS)
            made *= ceiling / max(made.sum(), ceiling)
        else:
            self._memory = np.zeros_like(self._memory)
        return self._vocoder(made, material, onset, self._noise)

    def _levels(self, material: int) -> Floats:
        """Runs the network for one hop, and returns each mel band's output level, in bels relative
        to the input's reference level.
        """
        results = self._network(
            context=contexts(self._groups, self._reference)[None].astype(np.float32),
            material=np.array([material], np.int64),
            colour=self._voicings[material].colour[None].astype(np.float32),
            noise=GRAIN_GAIN * self._grain.standard_normal((1, 1, TEXTURE_SIZE), np.float32),
            memory=self._memory,
        )
        if [it.shape for it in results] != [(1, 1, BAND_COUNT), self._memory.shape]:
            raise self._model.damaged("its network gives the wrong number of values")
        levels, self._memory = results
        if not np.isfinite(levels).all():
            raise self._model.damaged("its network gives NaN or infinity")
        clipped: Floats = levels[0, 0].astype(float).clip(2 * FLOOR_BELS, 2.0)
        return clipped
