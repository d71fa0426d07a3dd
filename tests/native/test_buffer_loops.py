"""Tests the loops that scan, scale and sum buffers, on each SIMD path and in partial vectors."""

import numpy as np
import pytest

from benchmarks.shared.signals import RATE, error_db, noise
from treadle import Patch, render
from treadle.engine.graph.node import Node
from treadle.plugins import FilePlayer, Gain
from treadle.plugins.basic.file_player import file_player_kernel

BLOCKS = [37, 64, 200]


class Playback(Node):
    """A Playback node plays an array. Unlike a microphone, it passes on NaN and infinity."""

    gain_db, play, stop = FilePlayer.gain_db, FilePlayer.play, FilePlayer.stop

    def __init__(self, samples):
        self._samples = np.asarray(samples, np.float32).reshape(len(samples), -1)
        super().__init__([], channels=self._samples.shape[1], name="suspect", parameters={})

    def kernel(self, rate_hz, memory):
        return file_player_kernel(self._samples, memory, loop=False, autoplay=True)


def is_blamed(samples, block):
    """Tells whether the engine names a node that plays these samples as giving NaN or infinity."""
    patch = Patch()
    patch.headphones(Gain(Playback(samples), gain_db=-120))
    result = render(patch, seconds=0.01, block_frames=block)
    return any("suspect" in message for message in result.status.messages)


@pytest.mark.parametrize("block", BLOCKS)
def test_one_bad_sample_is_found_anywhere_in_a_block(simd, block):
    for frame in [*range(0, block, 7), block - 1]:
        samples = np.full((block, 1 + frame % 2), (0.5, 300.0)[frame % 3 == 0])
        samples[frame, frame % 4 // 3] = (np.nan, np.inf, -np.inf, -np.nan)[frame // 2 % 4]
        assert is_blamed(samples, block), frame


@pytest.mark.parametrize("block", BLOCKS)
def test_large_samples_are_no_fault(simd, block):
    assert not is_blamed(np.resize([1.0, 2.0, -3e38, 3e38], block), block)


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("channels", [1, 2])
def test_a_steady_gain_that_overflows_is_blamed(simd, block, channels):
    samples, patch = np.full((400, channels), 0.01), Patch()
    samples[333, -1] = 3e38
    patch.headphones(Gain(Gain(Playback(samples), gain_db=6, name="hot"), name="next"))
    (message,) = render(patch, seconds=0.01, block_frames=block).status.messages
    assert "hot" in message


@pytest.mark.parametrize("block", BLOCKS)
def test_gains_and_sums_follow_their_levels(simd, block):
    samples, patch = noise(0.2, 0.05), Patch()
    patch.headphones([Gain(patch.mics(1), name="left"), Gain(patch.mics(1), gain_db=-20)])
    patch.headphones(patch.mics(1))
    control = [(0.05, "left.gain_db", 20 * np.log10(2))]
    heard = render(patch, input=samples, control=control, block_frames=block).headphones
    early, late = slice(RATE // 20), slice(3 * RATE // 20, len(samples))
    assert error_db(heard[early, 0], 2 * samples[early]) < -120
    assert error_db(heard[late, 0], 3 * samples[late]) < -120
    assert error_db(heard[: len(samples), 1], 1.1 * samples) < -120
