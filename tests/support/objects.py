"""Makes sounding objects whose mode shapes are known in closed form."""

import numpy as np

from treadle.plugins import Modes
from treadle.plugins.sounding_object.asset import Parts, with_parts
from treadle.plugins.sounding_object.surface import Surface

LENGTH_M, WIDTH_M = 0.3, 0.02
WAVE_NUMBERS = np.array([4.73004, 7.85320, 10.99561])
BAR_HZ = 500 * (WAVE_NUMBERS / WAVE_NUMBERS[0]) ** 2
# The first mode's node, as a fraction of the length. The second has one in the middle.
FIRST_NODE = 0.22416


def bar_shapes(along):
    """Returns the first three mode shapes of a free Euler-Bernoulli beam, at fractions of its
    length."""
    k, x = WAVE_NUMBERS, np.multiply.outer(along, WAVE_NUMBERS)
    ratio = (np.cosh(k) - np.cos(k)) / (np.sinh(k) - np.sin(k))
    return np.cosh(x) + np.cos(x) - ratio * (np.sinh(x) + np.sin(x))


def bar(scale=1.0, decay_s=2.0, gain=1.0, residual=None):
    """Returns a free bar along x as a sounding object. None of its vertices lies on a node."""
    along = np.repeat(np.linspace(0, 1, 60), 2)
    vertices = np.c_[LENGTH_M * along, np.tile([0, WIDTH_M], 60), np.zeros(120)]
    faces = np.arange(118)[:, None] + np.arange(3)
    surface = Surface(vertices * scale, faces, gain * bar_shapes(along))
    return with_parts(Modes(BAR_HZ / scale, decay_s), Parts(surface, residual))
