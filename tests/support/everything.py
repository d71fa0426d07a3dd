"""Builds a patch with every built-in plugin, and provides timed control changes and microphone
signals for it.

Each module in examples/ has a function `add(patch, folder)`, and a list `CONTROL` of control rows
that fall within the first 2 s.
"""

import importlib
from pathlib import Path

import numpy as np

from benchmarks.shared.recordings import background, floor_mix
from benchmarks.shared.signals import knock
from treadle import Patch

EXAMPLES = [
    importlib.import_module(f"tests.support.examples.{path.stem}")
    for path in sorted(Path(__file__).parent.glob("examples/*.py"))
]
CONTROL = [row for example in EXAMPLES for row in example.CONTROL]


def mics():
    """Returns four microphones that hear three knocks over noise and hum."""
    mix, _ = floor_mix([knock(seed) for seed in range(3)], [-6, -20, -12], gap_s=0.45)
    return (mix + background(len(mix), 4, -60, -50)).astype(np.float32)


def everything(folder):
    """Returns a patch with every example in it. The examples write their files to `folder`."""
    patch = Patch()
    for example in EXAMPLES:
        example.add(patch, folder)
    return patch
