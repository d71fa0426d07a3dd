"""Compares the output of the Binaural plugin with the impulse responses of its HRTF set."""

import numpy as np
from scipy import signal

from benchmarks.shared.timing import RATE_HZ
from treadle import Patch, render
from treadle.engine.native import Samples
from treadle.plugins import Binaural, Hrtf
from treadle.plugins.binaural.sphere import Floats

THIRDS_HZ = 1000 * 2 ** (np.arange(-7, 13) / 3)
CLICK = 0.01
# The time before a click, for the source to get to its next place, and the time heard after it.
SETTLE_S, RESPONSE_S = 0.1, 0.08
# A tone that circles is meant to vary in level and pitch. What lies further off is an artefact.
SIDEBAND_HZ = 100


def placed(hrtf: Hrtf | str) -> Patch:
    """Returns a patch that plays one microphone through a Binaural node named "source"."""
    patch = Patch()
    patch.headphones(Binaural(patch.mics(1), hrtf=hrtf, name="source"))
    return patch


def heard_responses(hrtf: Hrtf | str, directions_deg: Floats, rate_hz: int = RATE_HZ) -> Samples:
    """Returns the impulse responses that the engine plays, shaped (directions, 2, taps)."""
    wait, taps = round(SETTLE_S * rate_hz), round(RESPONSE_S * rate_hz)
    clicks = np.zeros((len(directions_deg), wait + taps))
    clicks[:, wait] = CLICK
    control = [
        (index * (wait + taps) / rate_hz, f"source.{name}", angle)
        for index, direction in enumerate(directions_deg)
        for name, angle in zip(("azimuth_deg", "elevation_deg"), direction, strict=True)
    ]
    ears = render(placed(hrtf), input=clicks.ravel(), control=control, rate_hz=rate_hz).headphones
    return ears[: clicks.size].reshape(*clicks.shape, 2)[:, wait:].transpose(0, 2, 1) / CLICK


def thirds_db(responses: Samples, rate_hz: float, top_hz: float = 20_000) -> Floats:
    """Returns the level of each response in each third-octave band below `top_hz`."""
    size = round(rate_hz / 5)
    frequencies_hz, powers = np.fft.rfftfreq(size, 1 / rate_hz), abs(np.fft.rfft(responses, size))
    bands = [
        (powers[..., abs(np.log2(frequencies_hz.clip(1) / centre_hz)) < 1 / 6] ** 2).mean(axis=-1)
        for centre_hz in THIRDS_HZ[top_hz > THIRDS_HZ * 2 ** (1 / 6)]
    ]
    return np.asarray(10 * np.log10(np.stack(bands, -1)), float)


def interaural_delays_s(responses: Samples, rate_hz: float, below_hz: float = 1500) -> Floats:
    """Returns the interaural delay of each pair of responses, positive when the left is first.

    It is the peak of the ears' cross-correlation within 1.2 ms, to 1 µs.
    """
    size = round(rate_hz / 10)
    frequencies_hz = np.arange(0, min(2 * below_hz, rate_hz / 2), 10.0)
    left, right = np.fft.rfft(responses, size)[..., : len(frequencies_hz)].transpose(1, 0, 2)
    crossed = left.conj() * right / (1 + (frequencies_hz / below_hz) ** 8)
    lags_s = np.arange(-1200, 1201) * 1e-6
    correlations = signal.czt(crossed, len(lags_s), np.exp(2e-5j * np.pi), np.exp(0.024j * np.pi))
    return np.asarray(lags_s[correlations.real.argmax(axis=1)])


def errors_at(hrtf: Hrtf, rows: slice, rate_hz: int = RATE_HZ) -> tuple[Floats, Floats]:
    """Returns Binaural's errors against an HRTF set, at each measured direction that `rows`
    selects.

    The two arrays are the worst third-octave level error in dB, and the interaural delay error in
    seconds.
    """
    heard, own = heard_responses(hrtf, hrtf.directions_deg[rows], rate_hz), hrtf.responses[rows]
    top_hz = 0.45 * min(rate_hz, hrtf.rate_hz)
    bands_db = thirds_db(heard, rate_hz, top_hz) - thirds_db(own, hrtf.rate_hz, top_hz)
    own_delays_s = interaural_delays_s(own, hrtf.rate_hz) + np.diff(hrtf.delays_s[rows])[:, 0]
    delays_s = interaural_delays_s(heard, rate_hz) - own_delays_s
    return abs(bands_db + hrtf.level_db).max(axis=(1, 2)), abs(delays_s)


def artefacts_db(hrtf: Hrtf | str, updates_hz: float | None) -> float:
    """Returns the level of the artefacts on a 1 kHz tone that circles the head once a second.

    The tone moves in `updates_hz` steps a second, or with None by ramps. The worse ear counts.
    """
    tone = 0.05 * np.sin(2 * np.pi * 1000 * np.arange(3 * RATE_HZ) / RATE_HZ)
    if updates_hz:
        times_s = np.arange(0, 3, 1 / updates_hz)
        control = [(time_s, "source.azimuth_deg", 360 * time_s % 360, None) for time_s in times_s]
    else:
        cycle = [(0, 0), (360, 1)]
        control = [(t, "source.azimuth_deg", to, ramp_s) for t in range(3) for to, ramp_s in cycle]
    ears = render(placed(hrtf), input=tone, control=control).headphones
    cycles = ears[RATE_HZ // 2 :][: 2 * RATE_HZ].astype(float)
    powers = abs(np.fft.rfft(cycles, axis=0)) ** 2
    stray = abs(np.fft.rfftfreq(len(cycles), 1 / RATE_HZ) - 1000) > SIDEBAND_HZ
    return float(10 * np.log10(powers[stray].sum(axis=0) / powers.sum(axis=0)).max())
