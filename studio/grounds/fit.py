"""Fits a ground's layers to recorded steps, by rendering it and comparing, over and over."""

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
# Clear of the limiter, whatever is being tried.
HEADROOM_DB = 20
ROUNDS = 6
# One unit of a knob is a decibel of level, or this much of the logarithm of anything else.
LOG_PER_UNIT = 0.06
BURST_DB_PER_UNIT = 0.25
PROBE_UNITS = 3.0
MAX_MOVE_UNITS = 7.0
# The pull towards the template, and towards curves without kinks, against a decibel of error.
TEMPLATE_WEIGHT, SMOOTHNESS_WEIGHT = 0.15, 0.2
# The pull against moving at all, which steadies a round whose slopes are noisy.
DAMPING_WEIGHT = 0.2


def walk_on(ground: Ground, seed: int, count: int = TRIAL_STEPS) -> list[Array]:
    """With no scuff, since recordings of single steps are cut before the foot lifts."""
    patch, walker = Patch(), Walker(steps_per_minute=0)
    patch.headphones(GroundAlone(ground, walker, "trial", width=0, scuff_db=SILENCE_DB))
    patch.headphones.gain_db = -HEADROOM_DB
    control = [ControlRow(step * STRIDE_S, "walker.step", 1, "") for step in range(count)]
    left = frames_of(patch, RATE_HZ, count * STRIDE_S, control, seed)[:, 0].astype(float)
    return np.split(left * 10 ** (HEADROOM_DB / 20), count)


@dataclass(frozen=True)
class Knob:
    layer: int
    key: str
    band: int | None
    lowest: float
    highest: float


def knobs_of(ground: Ground) -> list[Knob]:
    return [
        Knob(index, field.name, band, *field.metadata["range"])
        for index, layer in enumerate(ground.layers)
        for field in dataclasses.fields(layer)
        if field.metadata.get("fitted") and not layer.fixed
        for band in (range(len(layer.bands_hz)) if field.type == list[float] else [None])
    ]


def turned(ground: Ground, knobs: list[Knob], units: Array) -> Ground:
    layers: list[Layer] = list(ground.layers)
    for knob, amount in zip(knobs, units, strict=True):
        whole = getattr(layers[knob.layer], knob.key)
        value = whole if knob.band is None else whole[knob.band]
        if knob.key.endswith("_db"):
            value += amount if knob.key == "levels_db" else BURST_DB_PER_UNIT * amount
        else:
            value *= np.exp(LOG_PER_UNIT * amount)
        value = float(np.clip(value, knob.lowest, knob.highest))
        if knob.band is not None:
            value = [*whole[: knob.band], value, *whole[knob.band + 1 :]]
        layers[knob.layer] = dataclasses.replace(layers[knob.layer], **{knob.key: value})
    return dataclasses.replace(ground, layers=tuple(layers))


def penalties(knobs: list[Knob]) -> Array:
    identity = np.eye(len(knobs))
    neighbours = [identity[i] - identity[i - 1] for i, knob in enumerate(knobs) if knob.band]
    return np.vstack([TEMPLATE_WEIGHT * identity, SMOOTHNESS_WEIGHT * np.array(neighbours)])


def mismatch(ground: Ground, real: StepFeatures, seed: int, count: int = TRIAL_STEPS) -> Array:
    """Fixed layers stand for what the recordings lack, so they are left out."""
    free = tuple(layer for layer in ground.layers if not layer.fixed)
    made = walk_on(dataclasses.replace(ground, layers=free), seed, count)
    return differences(step_features(made), real)


def error_db(ground: Ground, real: StepFeatures) -> float:
    """On steps that the fit has not seen."""
    return float(np.sqrt(np.mean(mismatch(ground, real, ROUNDS, 3 * TRIAL_STEPS) ** 2)))


def fit_ground(
    template: Ground, real: StepFeatures, progress: Callable[[float], None] = lambda share: None
) -> Ground:
    """Gauss-Newton with wide probes and new random steps in each round. A solver that trusts small
    differences would chase the randomness of the grains."""
    knobs = knobs_of(template)
    penalty, slopes = penalties(knobs), None
    too_loud_db = mismatch(template, real, 0)[0] / LOUDNESS_WEIGHT
    start = np.array([-too_loud_db * (knob.key == "levels_db") for knob in knobs])
    units = start.copy()
    for seed in range(ROUNDS):
        base = mismatch(turned(template, knobs, units), real, seed)
        columns = []
        for index, probe in enumerate(PROBE_UNITS * (-1) ** seed * np.eye(len(knobs))):
            moved = mismatch(turned(template, knobs, units + probe), real, seed)
            columns.append((moved - base) / probe[index])
            progress((seed + (index + 1) / len(knobs)) / ROUNDS)
        slopes = np.transpose(columns) if slopes is None else (slopes + np.transpose(columns)) / 2
        residual = mismatch(turned(template, knobs, units), real, seed, 3 * TRIAL_STEPS)
        system = np.vstack([slopes, penalty, DAMPING_WEIGHT * np.eye(len(knobs))])
        wanted = -np.concatenate([residual, penalty @ (units - start), np.zeros(len(knobs))])
        move = np.linalg.lstsq(system, wanted, rcond=None)[0]
        units += np.clip(move, -MAX_MOVE_UNITS, MAX_MOVE_UNITS)
    return turned(template, knobs, units)


def nearest_built_in(real: StepFeatures) -> Ground:
    """Whatever its loudness."""
    grounds = map(Ground.load, Ground.built_in)
    return min(grounds, key=lambda ground: np.sum(mismatch(ground, real, 0)[1:] ** 2))
