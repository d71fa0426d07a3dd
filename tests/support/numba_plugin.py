"""A one-pole low-pass in Numba, on the same ABI as the C plugins."""

import functools

import numpy as np

from treadle.engine.node import Node
from treadle.engine.numba_abi import (
    compile_process,
    input_samples,
    numba_kernel,
    output_samples,
    parameter_values,
)
from treadle.engine.parameter import Parameter

STATE = np.dtype([("level", "f8")], align=True)


def process(state, block):
    source, target = input_samples(block, 0), output_samples(block, 0)
    share = parameter_values(block, 0)
    for i in range(block.frames):
        state.level += share[i] * (source[i] - state.level)
        target[i] = state.level


@functools.cache
def compiled():
    return compile_process(process, STATE)


class Smoother(Node):
    share = Parameter(0.5, 0, 1, "How far it moves in a frame.")

    def __init__(self, source, **parameters):
        super().__init__(source.channels, channels=1, parameters=parameters)

    def kernel(self, rate_hz, memory):
        return numba_kernel(compiled(), np.zeros(1, STATE), ["share"], memory)
