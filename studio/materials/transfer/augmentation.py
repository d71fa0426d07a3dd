"""Makes training examples for the timbre transfer model, by data augmentation.

The target of each example is a clip repeated at a few random onsets. The encoder's input has the
same gesture (the timing and strength of the excitation).

An autoencoder whose input is always its own target copies the decay of its input, so that a click
stays a click. In most examples, the encoder's input is therefore the gesture convolved with the
response of a random, synthetic material.
"""

from dataclasses import dataclass

import numpy as np
import soxr
from numpy.typing import NDArray

from treadle.plugins.transfer.bands import (
    BAND_COUNT,
    CONTEXT_HOPS,
    GROUP_COUNT,
    GROUPS,
    LOOKAHEAD_HOPS,
    Floats,
    bels,
    contexts,
    falling_peak,
    reference_levels,
)
from treadle.studio.materials.transfer.clips import RATE_HZ, Clips, colour_of, shape_of

EXAMPLE_HOPS = 104
SPEEDS = (0.88, 0.94, 1.0, 1.06, 1.13)
OWN_SOUND_FRACTION = 0.3
ONE_STROKE_FRACTION = 0.55
DENSE_FRACTION = 0.12
RUSTLE_FRACTION, RUSTLE_HOPS = 0.5, 10
RIPPLES = np.cos(np.outer([1, 2, 3], np.linspace(0, np.pi, BAND_COUNT)))


@dataclass(frozen=True)
class Batch:
    """A Batch holds the examples of one training step, as arrays with one row for each example.

    Levels are in bels relative to a reference level, which is a peak follower on the total power.
    `target` is delayed by the model's lookahead.
    """

    material: NDArray[np.int64]
    colour: Floats
    other_material: NDArray[np.int64]
    other_colour: Floats
    contexts: Floats
    reference: Floats
    target: Floats
    recording: Floats


def strokes(shape: Floats, random: np.random.Generator) -> Floats:
    """Estimates a clip's excitation power at each hop, from the rises in its level.

    `shape` is the clip's band powers, (hops, bands). In a random 55% of calls, the result is a
    single unit impulse instead.
    """
    if random.random() < ONE_STROKE_FRACTION:
        return np.ones(1)
    power = shape.sum(axis=1)
    held = 10 ** falling_peak(bels(power), random.uniform(0.03, 0.3), -9.0)
    rises: Floats = np.maximum(power - np.append(0, held[:-1]), 0)
    rises[0] = max(rises[0], 0.03)
    return rises


def random_response(random: np.random.Generator) -> Floats:
    """Returns the power envelope of a random material's impulse response, with the shape (hops,
    band groups).

    A band group is one of the four wide frequency bands of the encoder's input. The response may be
    anything from a click to a long ring, or a crunch that swells.
    """
    hops = np.arange(EXAMPLE_HOPS)[:, None]
    fall_bels = 10 ** (random.uniform(-1.3, 0.8) + random.normal(0, 0.15, GROUP_COUNT))
    swell_hops = random.integers(2, 9) if random.random() < 0.2 else 0
    swell_bels = random.uniform(0.5, 1.6) * np.minimum(hops / max(swell_hops, 1) - 1, 0)
    levels = swell_bels * (swell_hops > 0) - fall_bels * np.maximum(hops - swell_hops, 0)
    grain = random.normal(0, 1, (EXAMPLE_HOPS, 1)) + random.normal(0, 0.6, levels.shape)
    response: Floats = 10 ** np.maximum(levels + random.uniform(0, 0.3) * grain, -12)
    return response


def encoder_input(shape: Floats, random: np.random.Generator) -> Floats:
    """Returns the gesture encoder's input for a clip, as powers of shape (hops, band groups),
    scaled so that the loudest hop sums to 1.

    `shape` is the clip's band powers, (hops, bands). Usually the result is the clip's estimated
    excitation convolved with a random material's response. Otherwise it is the clip itself with
    random EQ.
    """
    if random.random() < OWN_SOUND_FRACTION:
        groups = shape @ GROUPS * 10 ** random.normal(0, 0.4, GROUP_COUNT)
    else:
        force = strokes(shape, random)
        groups = np.stack([np.convolve(force, it) for it in random_response(random).T], axis=1)
        tilt = random.normal(-0.4, 0.7) * np.arange(GROUP_COUNT)
        groups *= 10 ** (tilt + random.normal(0, 0.6, GROUP_COUNT))
    late_fraction = random.uniform(0, 0.9)  # real onsets fall anywhere in a hop
    groups = groups + late_fraction * (np.pad(groups, ((1, 0), (0, 0)))[:-1] - groups)
    heard: Floats = groups / groups.sum(axis=1).max()
    return heard


def rustle(random: np.random.Generator) -> Floats:
    """Returns a faint random noise to place just before an onset, as powers of shape (hops, band
    groups).

    Real recordings have such a noise, but trimming has removed it from the training clips.
    """
    hops = random.integers(1, RUSTLE_HOPS + 1)
    swell = random.uniform(-4.0, -1.8) - random.uniform(0, 0.3) * np.arange(RUSTLE_HOPS)[::-1, None]
    levels = swell + random.normal(-0.6, 0.4, GROUP_COUNT) + random.normal(0, 0.2, swell.shape)
    powers: Floats = 10**levels * (np.arange(RUSTLE_HOPS)[::-1, None] < hops)
    return powers


def struck(shape: Floats, onsets: NDArray[np.int64], powers: Floats) -> Floats:
    """Returns a power spectrogram of repeated strikes: the sum of a copy of the spectrogram `shape`
    at each of the `onsets` (in hops), scaled by the matching entry of `powers`.
    """
    sequence = np.zeros((EXAMPLE_HOPS, shape.shape[1]))
    for onset, power in zip(onsets, powers, strict=True):
        part = shape[max(-onset, 0) : EXAMPLE_HOPS - onset]
        sequence[max(onset, 0) :][: len(part)] += power * part
    return sequence


def with_room_noise(powers: Floats, random: np.random.Generator) -> Floats:
    """Returns a power spectrogram with stationary noise added, at a random spectral tilt and 30 to
    65 dB below a power of 1. In a random half of calls, it is returned unchanged.
    """
    if random.random() < 0.5:
        return powers
    tilt = 10 ** (random.uniform(-3, 0.5) * np.linspace(0, 1, powers.shape[1]))
    noise = tilt / tilt.sum() * 10 ** random.normal(0, 0.12, powers.shape)
    noisy: Floats = powers + 10 ** random.uniform(-6.5, -3.0) * noise
    return noisy


class Augmenter:
    """An Augmenter draws training batches from clips, varied in speed, timing and noise."""

    def __init__(self, clips: Clips) -> None:
        self._shapes = [
            [
                shape_of(soxr.resample(clip.samples, RATE_HZ * speed, RATE_HZ))
                for clip in of_material
                for speed in SPEEDS
            ]
            for of_material in clips.values()
        ]

    def batch(self, size: int, random: np.random.Generator) -> Batch:
        """Returns a batch of `size` random examples."""
        rows = [self._example(random) for _ in range(size)]
        return Batch(*map(np.stack, zip(*rows, strict=True)))

    def _pick(self, random: np.random.Generator) -> tuple[int, Floats]:
        """Returns the index of a random material, and the band powers of one of its clips."""
        material = int(random.integers(len(self._shapes)))
        return material, self._shapes[material][random.integers(len(self._shapes[material]))]

    def _example(self, random: np.random.Generator) -> tuple[int | Floats, ...]:
        """Returns one random example, as one row of each field of a Batch, in their order."""
        (material, shape), (other_material, other_shape) = self._pick(random), self._pick(random)
        dense = random.random() < DENSE_FRACTION
        count = random.integers(5, 16) if dense else random.integers(1, 4)
        onsets = np.append(random.integers(1, 12), random.integers(12, EXAMPLE_HOPS, count - 1))
        powers = 10 ** -random.exponential(0.6, count).clip(max=2.5)
        powers /= powers.max()
        sequence = struck(shape, onsets, powers)
        heard = with_room_noise(struck(encoder_input(shape, random), onsets, powers), random)
        if random.random() < RUSTLE_FRACTION:
            heard += struck(rustle(random), onsets - RUSTLE_HOPS, powers)
        # Something has usually sounded before, more or less long ago.
        reference = reference_levels(heard, random.uniform(-2.5, 0.3))
        groups = bels(np.pad(heard, ((CONTEXT_HOPS - 1, 0), (0, 0)), mode="edge"))
        late = np.pad(sequence, ((LOOKAHEAD_HOPS, 0), (0, 0)))[:EXAMPLE_HOPS]
        microphone = 10 ** (random.normal(0, 0.15, 3) @ RIPPLES)
        recording = with_room_noise(sequence * microphone, random)
        return (
            *(material, colour_of(shape), other_material, colour_of(other_shape)),
            *(contexts(groups, reference), reference, bels(late) - reference[:, None]),
            bels(recording) - reference_levels(recording, random.uniform(-2.5, 0))[:, None],
        )
