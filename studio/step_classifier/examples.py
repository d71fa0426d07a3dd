"""Converts a simulated audio scene into a training example for the footstep classifier: input
features and their target labels.

The features are extracted by the same C code that the audio thread runs.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from treadle.engine.native import Memory, Samples, ffi, lib
from treadle.plugins.ground_force.floor import Floor
from treadle.studio.step_classifier.recordings import RATE_HZ
from treadle.studio.step_classifier.scenes import Scene

TICK_FRAMES = RATE_HZ // 1000
CONTEXT_TICKS: int = lib.STEP_CONTEXT_TICKS
# Features are kept as bytes, in steps of 0.6 dB, so that many hours of them fit in memory.
FEATURE_SCALE = 32
# A landing counts as fresh for this long, and its first milliseconds matter most.
FRESH_TICKS: int = lib.STEP_FRESH_TICKS
EARLY_TICKS = 8
# Talk or music counts as present for this many context frames after it was last heard.
PRESENCE_FRAMES = 75


@dataclass(frozen=True)
class Example:
    """An Example holds the footstep classifier's input features for one simulated scene, with their
    target labels and loss weights.

    A weight of 0 marks a target that cannot be inferred from the audio, such as that of a masked
    step.
    """

    contexts: NDArray[np.int8]
    # For each context frame: whether talk or music is present, and whether a foot slides.
    context_targets: Samples
    context_weights: Samples
    onsets: NDArray[np.int8]
    # For each row of onset features: how many context frames came before it, whether a foot makes
    # the sound, and the time since it landed as a fraction of FRESH_TICKS.
    onset_frames: NDArray[np.int64]
    is_foot: Samples
    ages: Samples
    onset_weights: Samples


def find_features(mics: Samples, floor: Floor) -> tuple[Samples, Samples, NDArray[np.int32]]:
    """Runs the footstep classifier's feature extractor on `mics`, of shape (microphones, frames).

    Returns the context features (a row every 20 ms), the onset features (a row for each moment that
    may be an onset), and the time of each onset row in ticks of 1 ms.
    """
    memory, (count, frames) = Memory(), mics.shape
    ticks = frames // TICK_FRAMES
    contexts = np.empty((ticks // CONTEXT_TICKS, lib.STEP_CONTEXT_FEATURES), np.float32)
    onsets = np.empty((ticks // 2 + 1, lib.STEP_ONSET_FEATURES), np.float32)
    onset_ticks = np.empty(len(onsets), np.int32)
    # The audio thread flushes denormals. Here a faint tone keeps the filters clear of them.
    floored = mics.astype(np.float32, order="C")
    floored[:, ::3] += 1e-12
    layout = [{"x_m": x_m, "y_m": y_m, "trim": 1} for x_m, y_m in floor.mic_positions_m]
    rows = lib.treadle_find_step_features(
        memory.zeros(lib.treadle_step_features_bytes()),
        memory.new("treadle_floor *", {"mic_count": count, "mics": layout}),
        RATE_HZ,
        memory.array(floored, "float *"),
        frames,
        ffi.from_buffer("float[]", contexts),
        ffi.from_buffer("float[]", onsets),
        ffi.from_buffer("int32_t[]", onset_ticks),
    )
    return contexts, onsets[:rows], onset_ticks[:rows]


def tick_powers(part: Samples) -> Samples:
    """Returns a sound's energy in each 1 ms tick, summed over the microphones, with the shape
    (2, ticks).

    Row 0 is for the signal, and row 1 for its first difference, which emphasises high frequencies.
    """
    if not part[0, ::50].any():
        return np.zeros((2, part.shape[1] // TICK_FRAMES), np.float32)
    ticks = part.reshape(len(part), -1, TICK_FRAMES)
    slopes = ticks[..., 1:] - ticks[..., :-1]
    return np.array([np.einsum("mtf,mtf->t", each, each) for each in (ticks, slopes)])


def trailing_mean(values: Samples, count: int) -> Samples:
    """Returns the moving mean of each value and the `count` - 1 before it, along the last axis."""
    smooth = ndimage.uniform_filter1d(values.astype(float), count, origin=(count - 1) // 2)
    return smooth.astype(np.float32)


def as_bytes(features: Samples) -> NDArray[np.int8]:
    """Quantises features to int8, by multiplying by FEATURE_SCALE (32), rounding and clipping."""
    return np.clip(np.rint(features * FEATURE_SCALE), -127, 127).astype(np.int8)


def example_of(scene: Scene) -> Example:
    """Returns the training example for a scene: its features, targets and weights."""
    contexts, onsets, ticks = find_features(scene.mix, scene.floor)
    parts = scene.steps, scene.slides, scene.talk_and_music, scene.household, scene.background
    steps, slides, others, household, background = map(tick_powers, parts)
    rest = others + household + background + np.float32(1e-9)
    is_foot, ages, weights = onset_targets_of(scene, steps + slides, rest)
    # A door can be much like a step, and a gust in the background hardly matters.
    is_clear = trailing_mean(others - household - background, 8)[0] > 0
    weights[(is_foot == 0) & ~is_clear] *= 0.25 if others.any() or household.any() else 0.05
    # Neighbouring rows are nearly the same, so every second one is enough away from the landings.
    is_fresh = ages[ticks] < 1
    kept = (weights[ticks] > 0) & (is_fresh | (np.arange(len(ticks)) % 2 == 0))
    weights[ages >= 1] *= 2
    ticks = ticks[kept]
    return Example(
        as_bytes(contexts),
        *context_targets_of(scene, steps, slides, others, household, background),
        as_bytes(onsets[kept]),
        (ticks.astype(np.int64) + 1) // CONTEXT_TICKS,
        is_foot[ticks],
        ages[ticks],
        weights[ticks],
    )


def onset_targets_of(
    scene: Scene, foot: Samples, rest: Samples
) -> tuple[Samples, Samples, Samples]:
    """Returns three arrays of training targets, with a value for each 1 ms tick: whether a foot
    makes the sound, the time since the foot landed, and the loss weight.

    The time is a fraction of 36 ms, and at most 1. `foot` and `rest` are the results of
    `tick_powers` for the feet and for all other sound.
    """
    foot, rest = trailing_mean(foot, 3), trailing_mean(rest, 3)
    prominence = (foot / np.maximum(rest, 1e-12)).max(axis=0)
    is_foot = np.asarray((foot > 3 * rest).all(axis=0), np.float32)
    weights = np.where(is_foot, 0.05, prominence < 0.5).astype(np.float32)
    ages = np.ones_like(weights)
    for tick in sorted(frame // TICK_FRAMES for frame in scene.landings):
        fresh = slice(tick, tick + FRESH_TICKS)
        age = np.arange(len(ages[fresh]))
        is_audible = np.maximum.accumulate(prominence[fresh]) > 2
        is_foot[fresh], ages[fresh] = 1, age / FRESH_TICKS
        weights[fresh] = is_audible * np.where(age < EARLY_TICKS, np.minimum(age + 0.5, 2), 1)
    return is_foot, ages, weights


def context_targets_of(scene: Scene, *parts: Samples) -> tuple[Samples, Samples]:
    """Returns the training targets for each 20 ms context frame, and their loss weights, each with
    the shape (frames, 2).

    The two targets are whether speech or music is present, and whether a foot is sliding. `parts`
    are the results of `tick_powers` for the steps, slides, speech and music, household sounds, and
    background.
    """
    steps, slides, others, household, background = (
        part[0].reshape(-1, CONTEXT_TICKS).mean(axis=1) + 1e-9 for part in parts
    )
    is_heard = (others > 2 * (background + steps + slides)).astype(np.float32)
    heard_frames = trailing_mean(is_heard, PRESENCE_FRAMES) * PRESENCE_FRAMES
    may_be_present = trailing_mean(others + household, PRESENCE_FRAMES) > 0.3 * background
    is_present = heard_frames > 2.5
    is_sliding, is_unclear = np.zeros((2, len(steps)), bool)
    for span in scene.slide_spans:
        first, last = (frame // (TICK_FRAMES * CONTEXT_TICKS) for frame in (span.start, span.stop))
        is_unclear[first : last + 2] = True
        is_sliding[first + 3 : last] = True
    is_sliding &= slides > 2 * (others + household + background)
    targets = np.column_stack([is_present, is_sliding])
    weights = np.column_stack([is_present | ~may_be_present, is_sliding | ~is_unclear])
    return targets.astype(np.float32), weights.astype(np.float32)
