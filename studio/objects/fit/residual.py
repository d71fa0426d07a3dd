"""Extracts the residual of a recorded hit: the sound that remains when its fitted modes are
subtracted.
"""

import numpy as np
from scipy import ndimage, signal

from treadle.plugins.sounding_object.asset import MAX_RESIDUAL_S, Residual
from treadle.studio.objects.fit.clip import Hit
from treadle.studio.objects.fit.poles import Numbers
from treadle.studio.objects.fit.search import noise_spectrum

FRAME_SIZE = 256
# Steady noise is taken off this many times over, or its peaks would be left as a twitter.
OVERSUBTRACTION = 3.0
MIN_POWER_FRACTION = 1e-7  # of the hit's peak power


def residual_of(hit: Hit, sound: Numbers, model: Numbers, played: Numbers) -> Residual | None:
    """Returns a hit's residual: its `sound` minus the fitted modes, with stationary noise removed
    by spectral subtraction. It is None if nothing is left.

    `model` is the sum of the modes in their fitted phases, and `played` is their sum in sine phase,
    as an ObjectPlayer plays them.
    """
    rest = sound - model
    # During the blow the modes have yet to reach their size.
    blow = np.flatnonzero(~hit.clipped[: hit.free_from])
    fraction = np.clip(sound[blow] @ model[blow] / (model[blow] @ model[blow] + 1e-30), 0, 1)
    rest[blow] = sound[blow] - fraction * model[blow]
    angles, noise = noise_spectrum(rest[:, None])

    frames = min(len(rest), int(MAX_RESIDUAL_S * hit.rate_hz))
    size = min(FRAME_SIZE, frames // 2 * 2)
    window = signal.get_window("hann", size)
    transform = signal.ShortTimeFFT(window, size // 4, 2 * np.pi)
    spectra = transform.stft(np.stack([rest, sound, played])[:, :frames])
    left, recorded, given = ndimage.uniform_filter(np.abs(spectra) ** 2, (1, 3, 3))
    floor = np.interp(transform.f, angles, noise)[:, None] * (window @ window)
    # Together with the modes it must be no louder than the recording was.
    wanted = np.clip(np.minimum(left - OVERSUBTRACTION * floor, recorded - given), 0, None)
    rest = transform.istft(spectra[0] * np.sqrt(wanted / np.maximum(left, 1e-30)), k1=frames).real

    level = ndimage.uniform_filter1d(rest**2, size)
    above = np.flatnonzero(level > max(noise.mean(), MIN_POWER_FRACTION * (sound**2).max()))
    if not len(above):
        return None
    rest = rest[: above[-1] + 1]
    fade = np.minimum(np.linspace(8, 0, len(rest)), 1)
    return Residual(rest * fade, hit.rate_hz)
