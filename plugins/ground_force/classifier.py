"""Loads the weights of the network that tells steps from other sound."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.engine.native import Memory, ffi, lib
from treadle.plugins.learned.model_file import LearnedModel

KIND = "steps"
BUILT_IN = Path(__file__).with_name("steps.model")
# Each layer's numbers of inputs and of outputs.
LAYERS: dict[str, tuple[int, int]] = {
    "embedding": (lib.STEP_CONTEXT_FEATURES, lib.STEP_STATE_UNITS),
    "memory": (2 * lib.STEP_STATE_UNITS, 4 * lib.STEP_STATE_UNITS),
    "context_output": (lib.STEP_STATE_UNITS, lib.STEP_OUTPUTS),
    "wide": (lib.STEP_ONSET_FEATURES + lib.STEP_STATE_UNITS, lib.STEP_WIDE_UNITS),
    "narrow": (lib.STEP_WIDE_UNITS, lib.STEP_NARROW_UNITS),
    "onset_output": (lib.STEP_NARROW_UNITS, lib.STEP_OUTPUTS),
}
# No trained weight comes near this, and with it no sum can overflow.
MAX_WEIGHT = 1000.0


class StepClassifier:
    """Holds the checked weights of a step classifier, from a model file or the built-in one."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise TreadleError(
                f"classifier must name a file from `treadle ground train`, not {path!r}."
            )
        remedy = "Make one with `treadle ground train FOLDER -o MODEL`."
        model = LearnedModel.load(
            path or BUILT_IN, KIND, remedy if path else "Install Treadle again."
        )
        if model.settings.get("features") != lib.STEP_FEATURES_VERSION:
            raise TreadleError(
                f"{model.source} is for a newer Treadle: upgrade, or train it again."
            )
        self._layers = {
            name: model.array(name, (inputs + 1, outputs))
            for name, (inputs, outputs) in LAYERS.items()
        }
        if any(np.abs(layer.astype(float)).max() > MAX_WEIGHT for layer in self._layers.values()):
            raise model.damaged("its weights are too large")

    def config(self, memory: Memory) -> dict[str, Any]:
        """Copies the weights into `memory`, and returns the fields of a `treadle_step_model`."""
        fields = {}
        for name, layer in self._layers.items():
            weights = layer.astype(np.float32)
            fields[name] = memory.zeros(weights.nbytes, "float *")
            ffi.memmove(fields[name], weights.tobytes(), weights.nbytes)
        return fields
