"""Sums any number of signals into a fixed number of channels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory


def channel_weights(inputs: int, outputs: int) -> NDArray[np.float32]:
    """Returns the matrix, shaped (outputs, inputs), that mixes a signal into `outputs` channels.

    Mono goes to every output. Otherwise input i goes to output i % `outputs`, and inputs that share
    an output are averaged.
    """
    if inputs == 1:
        return np.ones((outputs, 1), np.float32)
    meets = np.arange(outputs)[:, None] == np.arange(inputs) % outputs
    return np.asarray(meets / np.maximum(meets.sum(axis=1, keepdims=True), 1), np.float32)


class Mixer(Node):
    """A Mixer is the base of the nodes that sum signals: Mix, Headphones and Shaker."""

    def __init__(
        self, channels: int, name: str | None, parameters: dict[str, float | Signal] | None = None
    ) -> None:
        super().__init__([], channels=channels, name=name, parameters=parameters)
        self._weights = [np.zeros((channels, 0), np.float32)]

    def _add(self, signal: Signal) -> None:
        self.refuse_while_playing(f"add a signal to {self.label}")
        self.inputs += signal.channels
        self._weights.append(channel_weights(len(signal), len(self)))

    def _mixing_kernel(self, plugin: Any, memory: Memory) -> Kernel:
        return Kernel(plugin, memory.array(np.hstack(self._weights), "float *"))
