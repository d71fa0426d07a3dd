"""Makes HRTFs from formulas: a sphere's delay and shadow, and a pinna's echo that moves with
height."""

import numpy as np

from treadle.plugins.binaural import Hrtf
from treadle.plugins.binaural.sphere import unit_vectors

SOUND_M_PER_S = 343


def rings(azimuth_step_deg=30):
    """Returns directions as rows of azimuth and elevation in degrees, on five horizontal rings."""
    azimuths = range(0, 360, azimuth_step_deg)
    return np.array([(a, e) for e in (-40, -10, 20, 50, 75) for a in azimuths], float)


def radius_m(person):
    """Returns the head radius of the made-up person with this number."""
    return np.random.default_rng(person).uniform(0.07, 0.1)


def spectra(person, directions_deg, hz):
    """Returns a made-up person's spectra, shaped (directions, 2, frequencies), with no head
    delay."""
    size, depth, peak_hz = np.random.default_rng([person, 1]).uniform(
        [0.85, 0.4, 3000], [1.15, 0.75, 6000]
    )
    front, left, up = unit_vectors(directions_deg).T[:, :, None, None]
    facing = left * np.array([[1], [-1]])
    echo_s = size * 1e-6 * (65 - 20 * up + 8 * front)
    shadow = 10 ** ((facing - 1) * (3 + hz / 3000) / 20)
    concha = 1 + 1.5 * np.exp(-(((hz - peak_hz) / 2500) ** 2))
    return shadow * concha * (1 + depth * np.exp(-2j * np.pi * hz * echo_s))


def made_up_head(person, directions_deg=None, rate_hz=44_100, gain=1.0):
    """Returns the Hrtf of the made-up person with this number."""
    directions_deg = rings() if directions_deg is None else directions_deg
    hz = np.fft.rfftfreq(256, 1 / rate_hz)
    lead = np.exp(-2j * np.pi * hz * 0.0007)
    responses = gain * np.fft.irfft(spectra(person, directions_deg, hz) * lead)
    left = unit_vectors(directions_deg)[:, 1:2]
    delays_s = radius_m(person) / SOUND_M_PER_S * (1 + left * [-1, 1])
    return Hrtf(directions_deg, responses, rate_hz, delays_s, credit="Made up.")
