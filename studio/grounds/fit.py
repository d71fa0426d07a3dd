"""Fits the parameters of a ground preset to recorded footsteps, by analysis by synthesis: it
repeatedly renders footsteps and compares their features with those of the recordings.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treadle.engine.files.control_file import ControlRow
from treadle.engine.graph.patch import Patch
from treadle.engine.runtime.status import SILENCE_DB
from treadle.plugins import Walker
from treadle.plugins.footsteps.layers import Layer
from treadle.plugins.footsteps.presets import Ground
from treadle.studio.grounds.renderer import GroundAlone, frames_of
from treadle.studio.grounds.step_features import (
    LOUDNESS_WEIGHT,
    RATE_HZ,
    Array,
    StepFeatures,
    differences,
    step_features,
)

TRIAL_STEPS = 12
STRIDE_S = 0.7
# Trials are rendered this much lower, to stay clear of the limiter whatever is being tried.
HEADROOM_DB = 20
ROUNDS = 6
# Values are adjusted in units: a decibel of level, or this much of the logarithm of anything else.
LOG_PER_UNIT = 0.06
BURST_DB_PER_UNIT = 0.25
PROBE_UNITS = 3.0
MAX_MOVE_UNITS = 7.0
# The pull towards the template, and towards curves without kinks, against a decibel of error.
TEMPLATE_WEIGHT, SMOOTHNESS_WEIGHT = 0.15, 0.2
# The pull against moving at all, which steadies a round whose slopes are noisy.
DAMPING_WEIGHT = 0.2


def walk_on(ground: Ground, seed: int, count: int = TRIAL_STEPS) -> list[Array]:
    """Renders `count` steps on a ground, and returns each as mono samples.

    They have no scuff, since recordings of single steps are cut before the foot lifts.
    """
    patch, walker = Patch(), Walker(steps_per_minute=0)
    patch.headphones(GroundAlone(ground, walker, "trial", width=0, scuff_db=SILENCE_DB))
    patch.headphones.gain_db = -HEADROOM_DB
    control = [ControlRow(step * STRIDE_S, "walker.step", 1, "") for step in range(count)]
    left = frames_of(patch, RATE_HZ, count * STRIDE_S, control, seed)[:, 0].astype(float)
    return np.split(left * 10 ** (HEADROOM_DB / 20), count)


@dataclass(frozen=True)
class FittedValue:
    """A FittedValue identifies one ground parameter that the fit adjusts, by its layer, key and
    frequency band, and holds its allowed range.
    """

    layer: int
    key: str
    band: int | None
    minimum: float
    maximum: float


def fitted_values_of(ground: Ground) -> list[FittedValue]:
    """Lists the parameters of a ground that the fit may adjust. Layers marked `fixed` are
    skipped.
    """
    return [
        FittedValue(index, field.name, band, *field.metadata["range"])
        for index, layer in enumerate(ground.layers)
        for field in dataclasses.fields(layer)
        if field.metadata.get("fitted") and not layer.fixed
        for band in (range(len(layer.bands_hz)) if field.type == list[float] else [None])
    ]


def adjusted(ground: Ground, values: list[FittedValue], units: Array) -> Ground:
    """Returns a copy of the ground with each parameter in `values` offset by the matching entry of
    `units`, and clipped to its range.

    One unit is 1 dB for a band level, 0.25 dB for another value in decibels, and about 6% for
    anything else.
    """
    layers: list[Layer] = list(ground.layers)
    for fitted, amount in zip(values, units, strict=True):
        whole = getattr(layers[fitted.layer], fitted.key)
        value = whole if fitted.band is None else whole[fitted.band]
        if fitted.key.endswith("_db"):
            value += amount if fitted.key == "levels_db" else BURST_DB_PER_UNIT * amount
        else:
            value *= np.exp(LOG_PER_UNIT * amount)
        value = float(np.clip(value, fitted.minimum, fitted.maximum))
        if fitted.band is not None:
            value = [*whole[: fitted.band], value, *whole[fitted.band + 1 :]]
        layers[fitted.layer] = dataclasses.replace(layers[fitted.layer], **{fitted.key: value})
    return dataclasses.replace(ground, layers=tuple(layers))


def penalties(values: list[FittedValue]) -> Array:
    """Returns the regularisation matrix, which pulls the values towards the template's and
    neighbouring bands towards each other."""
    identity = np.eye(len(values))
    neighbours = [identity[i] - identity[i - 1] for i, fitted in enumerate(values) if fitted.band]
    return np.vstack([TEMPLATE_WEIGHT * identity, SMOOTHNESS_WEIGHT * np.array(neighbours)])


def mismatch(ground: Ground, real: StepFeatures, seed: int, count: int = TRIAL_STEPS) -> Array:
    """Renders footsteps on the ground, and returns the weighted differences between their features
    and the `real` ones, as a residual vector.

    Layers marked `fixed` model sound that is missing from the recordings, so they are not rendered.
    """
    free = tuple(layer for layer in ground.layers if not layer.fixed)
    made = walk_on(dataclasses.replace(ground, layers=free), seed, count)
    return differences(step_features(made), real)


def error_db(ground: Ground, real: StepFeatures) -> float:
    """Returns the RMS difference between a ground's features and the real ones, on rendered steps
    that the fit has not seen."""
    return float(np.sqrt(np.mean(mismatch(ground, real, ROUNDS, 3 * TRIAL_STEPS) ** 2)))


def fit_ground(
    template: Ground, real: StepFeatures, progress: Callable[[float], None] = lambda fraction: None
) -> Ground:
    """Returns a copy of the `template` ground with its parameters fitted to the features of
    recorded footsteps.

    It uses Gauss-Newton with large finite differences, and a new random seed in each iteration. The
    synthesis is stochastic, so a solver that relied on small differences would fit its noise.
    """
    values = fitted_values_of(template)
    penalty, slopes = penalties(values), None
    too_loud_db = mismatch(template, real, 0)[0] / LOUDNESS_WEIGHT
    start = np.array([-too_loud_db * (fitted.key == "levels_db") for fitted in values])
    units = start.copy()
    for seed in range(ROUNDS):
        base = mismatch(adjusted(template, values, units), real, seed)
        columns = []
        for index, probe in enumerate(PROBE_UNITS * (-1) ** seed * np.eye(len(values))):
            moved = mismatch(adjusted(template, values, units + probe), real, seed)
            columns.append((moved - base) / probe[index])
            progress((seed + (index + 1) / len(values)) / ROUNDS)
        slopes = np.transpose(columns) if slopes is None else (slopes + np.transpose(columns)) / 2
        residual = mismatch(adjusted(template, values, units), real, seed, 3 * TRIAL_STEPS)
        system = np.vstack([slopes, penalty, DAMPING_WEIGHT * np.eye(len(values))])
        wanted = -np.concatenate([residual, penalty @ (units - start), np.zeros(len(values))])
        move = np.linalg.lstsq(system, wanted, rcond=None)[0]
        units += np.clip(move, -MAX_MOVE_UNITS, MAX_MOVE_UNITS)
    return adjusted(template, values, units)


def nearest_built_in(real: StepFeatures) -> Ground:
    """Returns the built-in ground that sounds most like the real steps, whatever its loudness."""
    grounds = map(Ground.load, Ground.built_in)
    return min(grounds, key=lambda ground: np.sum(mismatch(ground, real, 0)[1:] ** 2))
