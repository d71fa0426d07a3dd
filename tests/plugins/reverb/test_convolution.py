"""Tests Reverb's convolution against SciPy's, and how it reads impulse responses."""

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

from benchmarks.shared.signals import RATE, db, error_db, impulse, noise, sine, to_headphones
from treadle import TreadleError, render
from treadle.plugins.reverb import Reverb


def response(frames, channels=1):
    """Returns a random impulse response, as frames by channels.

    It does not decay, so that an error in its last partition counts in full.
    """
    return np.random.default_rng(frames).normal(size=(frames, channels)) / np.sqrt(frames) / 4


def through(ir, samples, *, rate_hz=RATE, block_frames=64, control=None, **arguments):
    """Renders the samples through a Reverb with this response, and returns the headphones."""
    mics = samples.reshape(len(samples), -1).shape[1]
    patch = to_headphones(lambda source: Reverb(source, ir=ir, **arguments), mics)
    options = {"rate_hz": rate_hz, "block_frames": block_frames, "control": control}
    return render(patch, input=samples, **options).headphones


def assert_equal_with_tail(found, expected):
    """Asserts that a render equals a full convolution, and is at most two frames longer."""
    assert len(expected) <= len(found) <= len(expected) + 2
    assert error_db(found[: len(expected)], expected.reshape(len(expected), -1)) < -120


@pytest.mark.parametrize("block_frames", [1, 37, 64, 480, 4096])
def test_it_equals_scipy_at_any_block_size(simd, block_frames):
    ir, samples = response(3 * RATE, 2), np.stack([noise(0.8), noise(0.8, seed=1)], axis=1)
    found = through(ir, samples, block_frames=block_frames)
    assert_equal_with_tail(found, fftconvolve(samples, ir, axes=0))


# At these lengths of response, a partition or a stage is added.
EDGES = (64, 128, 1216, 1472, 5056, 20_416, 81_856, 98_240)


@pytest.mark.parametrize("frames", [1, 63, *(edge + more for edge in EDGES for more in (0, 1))])
def test_every_length_of_response_is_whole(frames):
    ir, samples = response(frames), noise(1.2)
    assert_equal_with_tail(through(ir, samples), fftconvolve(samples, ir[:, 0]))


@pytest.mark.parametrize("frames", [100, 900, 4000, 9000, 50_000, 90_000])
def test_sleeping_and_waking_lose_nothing(simd, frames):
    rng, pieces = np.random.default_rng(1), []
    for gap in rng.permutation(np.geomspace(30, 150_000, 40).astype(int)):
        pieces += [0.1 * rng.normal(size=rng.choice([1, 50, 3000])), np.zeros(gap)]
    ir, samples = response(frames), np.concatenate(pieces)
    assert_equal_with_tail(through(ir, samples, block_frames=100), fftconvolve(samples, ir[:, 0]))


def test_it_ends_in_true_silence():
    output = through(response(30_000), np.concatenate([noise(0.1), np.zeros(2 * RATE)]))
    assert output[30_000:34_000].all()
    assert not output[round(1.2 * RATE) :].any()


@pytest.mark.parametrize(
    ("inputs", "channels", "left", "right"),
    [
        (1, 2, [(0, 0, 1)], [(0, 1, 1)]),
        (2, 1, [(0, 0, 1)], [(1, 0, 1)]),
        (2, 4, [(0, 0, 1), (1, 2, 1)], [(0, 1, 1), (1, 3, 1)]),
        (1, 4, [(0, 0, 1), (0, 2, 1)], [(0, 1, 1), (0, 3, 1)]),
        (3, 2, [(0, 0, 0.5), (2, 0, 0.5)], [(1, 1, 1)]),
        (1, 3, [(0, 0, 0.5), (0, 2, 0.5)], [(0, 1, 1)]),
    ],
)
def test_channels_are_routed_as_documented(inputs, channels, left, right):
    ir = response(26_000, channels)
    samples = np.stack([noise(0.5, seed=seed) for seed in range(inputs)], axis=1)
    expected = [
        sum(weight * fftconvolve(samples[:, feed], ir[:, path]) for feed, path, weight in ear)
        for ear in (left, right)
    ]
    assert_equal_with_tail(through(ir, samples), np.stack(expected, axis=1))


def test_dry_and_wet_have_their_own_levels():
    ir, samples = response(500), noise(0.2)
    expected = 10 ** (-6 / 20) * fftconvolve(samples, ir[:, 0])
    expected[: len(samples)] += 10 ** (3 / 20) * samples
    assert_equal_with_tail(through(ir, samples, dry_db=3, wet_db=-6), expected)


def test_an_overflow_leaves_nothing_behind():
    ir, samples = 1e39 * response(40_000), np.zeros(3 * RATE)
    samples[:RATE] = sine(1000, 1, 15)
    samples[2 * RATE] = 1e-30
    patch = to_headphones(lambda mic: Reverb(mic, ir=ir))
    result = render(patch, input=samples)
    assert "muted and reset" in result.status.messages[0]
    # The limiter is at work, so the signs count and not the level.
    after = result.headphones[2 * RATE : 2 * RATE + len(ir), 0]
    assert np.corrcoef(np.sign(after), np.sign(ir[:, 0]))[0, 1] > 0.99


@pytest.mark.parametrize("delay_s", [0, 0.01])
@pytest.mark.parametrize(
    ("file_hz", "rate_hz"), [(8000, 48_000), (44_100, 48_000), (96_000, 48_000), (48_000, 96_000)]
)
def test_resampling_keeps_level_and_timing(tmp_path, file_hz, rate_hz, delay_s):
    ir = np.roll(impulse(0.05, file_hz), round(delay_s * file_hz)) / 4
    soundfile.write(tmp_path / "ir.wav", ir, file_hz, "FLOAT")
    output = through(tmp_path / "ir.wav", impulse(0.1, rate_hz), rate_hz=rate_hz)[:, 0]
    gains = np.abs(np.fft.rfft(output, rate_hz))[: round(0.44 * min(file_hz, rate_hz))]
    assert db(gains) == pytest.approx(db(0.25), abs=0.1)
    assert np.argmax(output) / rate_hz == pytest.approx(
        delay_s, abs=1e-9 if delay_s else 3 / file_hz
    )


@pytest.mark.parametrize(
    ("ir", "complaint"),
    [
        (np.zeros(0), "response cannot be used"),
        (np.zeros(100), "is silent"),
        (np.array([1, np.nan]), "NaN or infinity"),
        (np.array([1e300]), "NaN or infinity"),
        (np.ones(30 * RATE + 1), "longer than the 30 s"),
        (np.ones((2, 5000)), "transposed"),
        ("missing.wav", "missing.wav does not exist"),
    ],
)
def test_a_bad_response_is_refused(ir, complaint):
    with pytest.raises(TreadleError, match=complaint):
        through(ir, noise(0.1))


def test_recorded_responses_load_at_their_own_level(real_data):
    paths = sorted(real_data.glob("rir/*/*/*"))
    assert paths
    for path in paths:
        ir, file_hz = soundfile.read(path)
        output = through(path, 0.01 * impulse(0.1))
        found = np.abs(np.fft.rfft(output[:, 0], 5 * RATE))[250:50_000]
        expected = np.abs(np.fft.rfft(ir[:, 0] + ir[:, 2], 5 * file_hz))[250:50_000]
        assert error_db(found, 0.01 * expected) < -50
