"""Loads a trained timbre transfer model, and the vocoder settings of each of its materials."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.transfer.bands import BAND_COUNT, MAX_HZ, Floats

KIND = "transfer"
BUILT_IN = Path(__file__).with_name("materials.model")
MEMORY_SIZE = 128
TEXTURE_SIZE = 24
MODE_COUNT = 64


@dataclass(frozen=True, kw_only=True)
class Voicing:
    """Holds one material's vocoder settings: its mean spectrum, resonant modes, attack decay and
    crackle.

    They supply detail that is too fine for the model's mel spectrogram, and are measured on one
    typical recording. The fields name the arrays in a model's file.
    """

    # The mean spectrum, in bels below the whole.
    colour: Floats
    # The fraction of each band's power that is not in a mode, once the attack is over.
    noise_shares: Floats
    mode_hz: Floats
    # Each mode's power as a fraction of the bands around it. Unused modes have none.
    mode_shares: Floats
    mode_fall_per_s: Floats
    # How fast the burst of an attack dies.
    attack_fall_per_s: Floats
    # The deviation of the log of the noise's amplitude, from one millisecond to the next.
    crackle: Floats


# Each field's shape, minimum and maximum.
LIMITS = {
    "colour": ((BAND_COUNT,), -10.0, 1.0),
    "noise_shares": ((BAND_COUNT,), 0.0, 1.0),
    "mode_hz": ((MODE_COUNT,), 0.0, MAX_HZ),
    "mode_shares": ((MODE_COUNT,), 0.0, 8.0),
    "mode_fall_per_s": ((MODE_COUNT,), 4.0, 1000.0),
    "attack_fall_per_s": ((), 0.0, 5000.0),
    "crackle": ((), 0.0, 2.0),
}


def load_model(path: str | os.PathLike[str] | None = None) -> LearnedModel:
    """Loads a transfer model from a file, or the built-in one."""
    return LearnedModel.given_or_built_in(path, BUILT_IN, KIND)


def voicing_arrays(voicings: Sequence[Voicing]) -> dict[str, Floats]:
    """Stacks the vocoder settings of all materials into the arrays that a model file stores, one
    for each field of Voicing.
    """
    return {
        field.name: np.stack([getattr(voicing, field.name) for voicing in voicings])
        for field in fields(Voicing)
    }


def voicings_of(model: LearnedModel) -> list[Voicing]:
    """Reads each material's vocoder settings from a model's arrays, clipped to their valid
    ranges.
    """
    arrays = {
        name: model.array(name, (len(model.labels), *shape)).astype(float).clip(minimum, maximum)
        for name, (shape, minimum, maximum) in LIMITS.items()
    }
    return [
        Voicing(**{name: array[index] for name, array in arrays.items()})
        for index in range(len(model.labels))
    ]
