"""Defines the step classifier in PyTorch. The audio thread runs the same network, in
step_classifier.c."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from treadle.engine.native import lib

CONTEXT_FEATURES: int = lib.STEP_CONTEXT_FEATURES
ONSET_FEATURES: int = lib.STEP_ONSET_FEATURES
STATE: int = lib.STEP_STATE_UNITS
WIDE: int = lib.STEP_WIDE_UNITS
NARROW: int = lib.STEP_NARROW_UNITS


class StepNetwork(nn.Module):
    """A StepNetwork classifies onsets as footsteps or other sound.

    An LSTM tracks the acoustic context, and a multilayer perceptron classifies each onset from its
    features and the LSTM's state.
    """

    def __init__(self) -> None:
        super().__init__()
        self.embedding = nn.Linear(CONTEXT_FEATURES, STATE)
        self.memory = nn.LSTM(STATE, STATE, batch_first=True)
        self.context_output = nn.Linear(STATE, 2)
        self.wide = nn.Linear(ONSET_FEATURES + STATE, WIDE)
        self.narrow = nn.Linear(WIDE, NARROW)
        self.onset_output = nn.Linear(NARROW, 2)
        with torch.no_grad():  # its cells begin with memories of 40 ms to 6 s
            biases = self.memory.get_parameter("bias_hh_l0")
            biases[STATE : 2 * STATE] = torch.linspace(0, 5.7, STATE)
            biases[:STATE] = -0.7 * biases[STATE : 2 * STATE]

    def follow(self, contexts: Tensor) -> tuple[Tensor, Tensor]:
        """Runs the LSTM over a sequence of context features, and returns its hidden states and
        logits.

        The states are those before each frame and after the last. Each frame has two logits: that
        speech or music is present, and that a foot is sliding.
        """
        states, _ = self.memory(self.embedding(contexts).relu())
        return nn.functional.pad(states, (0, 0, 1, 0)), self.context_output(states)

    def judge(self, onsets: Tensor, states: Tensor) -> Tensor:
        """Classifies onsets from their features and the LSTM's `states`, and returns two values for
        each: the logit that a foot makes the sound, and the time since it landed as a fraction of
        36 ms.
        """
        weights = self.wide.weight  # in two parts, since joining the inputs would copy them
        wide = nn.functional.linear(onsets, weights[:, :ONSET_FEATURES], self.wide.bias)
        wide = wide.addmm_(states, weights[:, ONSET_FEATURES:].T).relu_()
        outputs: Tensor = self.onset_output(self.narrow(wide).relu())
        return outputs

    def arrays(self) -> dict[str, NDArray[np.float16]]:
        """Returns the weights for a model file: each layer has a row for each input, and its biases
        as the last row."""
        lstm = dict(self.memory.named_parameters())
        layers: dict[str, tuple[Tensor, Tensor]] = {
            name: (layer.weight, layer.bias)
            for name, layer in self.named_children()
            if isinstance(layer, nn.Linear)
        }
        layers["memory"] = (
            torch.cat([lstm["weight_ih_l0"], lstm["weight_hh_l0"]], dim=1),
            lstm["bias_ih_l0"] + lstm["bias_hh_l0"],
        )
        return {
            name: np.vstack([weights.detach().numpy().T, biases.detach().numpy()]).astype(
                np.float16
            )
            for name, (weights, biases) in layers.items()
        }
