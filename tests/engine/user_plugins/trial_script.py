"""Writes a patch script around a few lines of `process`, for the tests of the compiler."""

import textwrap

SCRIPT = """\
import ctypes, ctypes.util, math, random
import numba
import numpy as np
from treadle import Choice, Parameter, plugin
{helpers}

@plugin
class Trial:
    depth = Parameter(0.5, 0, 1, "A depth.")
    wave = Choice("saw", ["saw", "square"], "A wave.")
    level = 0.0
    count = 0
    line = np.zeros(8)

    def process(self, block):
        x, y = block.inputs[0], block.outputs[0]
{body}

def build(patch):
    patch.headphones(Trial(patch.mics(1), name="trial"))
"""


def script(folder, body, helpers=""):
    """Writes a script whose plugin runs `body`, with `helpers` above it, and returns its path."""
    path = folder / "trial.py"
    body = textwrap.indent(textwrap.dedent(body), " " * 8)
    path.write_text(SCRIPT.format(body=body, helpers=textwrap.dedent(helpers)))
    return path


def culprit(path):
    """Returns the "path, line N: " prefix expected in an error about the script's line that ends in
    `#!`."""
    lines = path.read_text().splitlines()
    (number,) = (number for number, line in enumerate(lines, 1) if line.endswith("#!"))
    return f"{path}, line {number}: "
