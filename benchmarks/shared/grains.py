"""Plays sources through the granulator, and measures the tones that come out."""

from typing import Any

import numpy as np
from scipy import signal

from benchmarks.shared.signals import RATE, Sound, db, sine
from treadle import Patch, render
from treadle.plugins import Granulator


def played(
    source: Any,
    seconds: float = 1.0,
    *,
    live: bool = False,
    rate: int = RATE,
    control: Any = None,
    block: int = 64,
    **parameters: Any,
) -> Sound:
    """Renders a Granulator named "g" that plays `source`, and returns the headphone output.

    With `live`, the source comes in through a microphone.
    """
    patch = Patch()
    patch.headphones(
        Granulator(patch.mics(1) if live else source, source_rate_hz=rate, name="g", **parameters)
    )
    options = {"rate_hz": rate, "control": control, "block_frames": block}
    return render(patch, input=source if live else None, seconds=seconds, **options).headphones


def ripple_db(samples: Sound) -> float:
    """Returns the ratio of the largest sample to the smallest, in dB."""
    return db(samples.max() / samples.min())


def tone_and_rest(samples: Sound, frequency_hz: float, rate: int = RATE) -> tuple[float, float]:
    """Returns the amplitude of the tone at `frequency_hz`, and that of the noise and distortion
    below 20 kHz.

    The second is the amplitude of a sine with the same power.
    """
    window = signal.windows.kaiser(len(samples), 16)
    power = np.abs(np.fft.rfft(samples * window)) ** 2 * 4 / (len(samples) * np.sum(window**2))
    hz = np.fft.rfftfreq(len(samples), 1 / rate)
    near = np.abs(hz - frequency_hz) < 8 * rate / len(samples)
    return np.sqrt(power[near].sum()), np.sqrt(power[~near & (hz < 20_000)].sum())


def frequency_hz(samples: Sound, rate: int = RATE) -> float:
    """Returns the frequency of a steady tone, from the slope of its phase."""
    phase = np.unwrap(np.angle(signal.hilbert(samples * np.hanning(len(samples)))))
    middle = phase[len(phase) // 4 : -len(phase) // 4]
    return np.polyfit(np.arange(len(middle)), middle, 1)[0] * rate / (2 * np.pi)


def transposed(tone_hz: float, semitones: float, rate: int = RATE) -> Sound:
    """Returns a tone as the Granulator transposes it.

    The speed equals the pitch, so the grains join into one resampled tone.
    """
    speed = 2 ** (semitones / 12)
    source = sine(tone_hz, 2, 0.25, rate)
    options = {"pitch_semitones": semitones, "speed": speed, "position": 0.1}
    return played(source, 0.3, rate=rate, **options)[rate // 20 :, 0]
