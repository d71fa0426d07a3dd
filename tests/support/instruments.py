"""Plays instruments by MIDI, and measures notes."""

import numpy as np

from benchmarks.shared.signals import RATE
from treadle import Patch, render

# From C2 to C6.
KEYS = range(36, 85, 4)


def key_hz(key):
    """Returns the frequency of a MIDI key in equal temperament."""
    return 440 * 2 ** ((key - 69) / 12)


def on(time_s, key, velocity=100, channel=0):
    """Returns the control file row of a MIDI note-on."""
    return (time_s, "midi", f"note_on note={key} velocity={velocity} channel={channel}")


def off(time_s, key, channel=0):
    """Returns the control file row that ends a MIDI note, as a note-on with velocity 0."""
    return on(time_s, key, 0, channel)


def controller(time_s, number, value=0, channel=0):
    """Returns the control file row of a MIDI control change."""
    return (time_s, "midi", f"control_change control={number} value={value} channel={channel}")


def perform(kind, control, seconds, rate=RATE, **keywords):
    """Renders the instrument class `kind` under the rows of `control`, and returns the Rendering.

    The node is named "it", and must give no message.
    """
    patch = Patch()
    node = kind(patch.keys(), name="it", **keywords)
    patch.headphones(node)
    patch.shaker(node)
    result = render(patch, control=control, seconds=seconds, rate_hz=rate)
    assert result.status.messages == ()
    return result


def play(kind, control, seconds, rate=RATE, **keywords):
    """Renders an instrument as `perform` does, and returns its headphones in mono."""
    return perform(kind, control, seconds, rate, **keywords).headphones.mean(axis=1)


def each_alone(kind, keys, seconds, rate=RATE, velocity=100, **keywords):
    """Plays each key by itself on an instrument, and returns a row of `seconds` for each."""
    period_s = seconds + 0.1
    control = [on(index * period_s, key, velocity) for index, key in enumerate(keys)]
    control += [controller(index * period_s + seconds, 120) for index in range(len(keys))]
    sound = play(kind, control, period_s * len(keys), rate, **keywords)
    return sound.reshape(len(keys), -1)[:, : round(seconds * rate)]


def notes_in_tune(kind, name, seconds, settled_s=0.0):
    """Plays every fourth MIDI key from 36 to 84 at three sample rates, and yields each note's
    samples and rate.

    The instrument class `kind` plays the built-in object `name`. Each note is asserted to be within
    3 cents of its pitch from `settled_s` on.
    """
    for rate in (44_100, 48_000, 96_000):
        notes = each_alone(kind, KEYS, seconds, rate, object=name)
        for key, note in zip(KEYS, notes, strict=True):
            assert abs(cents_from(key_hz(key), between(note, settled_s, seconds, rate), rate)) < 3
            yield note, rate


def spectrum(samples, rate=RATE):
    """Returns the frequencies and magnitudes of a finely sampled, Hann-windowed spectrum."""
    size = 4 * 2 ** len(samples).bit_length()
    magnitudes = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), size))
    return np.fft.rfftfreq(size, 1 / rate), magnitudes


def cents_from(expected_hz, samples, rate=RATE):
    """Returns how many cents the highest peak within a tone of `expected_hz` lies from it.

    That peak must be one of the sound's strong partials.
    """
    hz, magnitudes = spectrum(samples, rate)
    near = np.flatnonzero(np.abs(hz / expected_hz - 1) < 0.11)
    top = near[magnitudes[near].argmax()]
    assert magnitudes[top] > 0.1 * magnitudes.max()
    before, peak, after = np.log(magnitudes[top - 1 : top + 2])
    found_hz = hz[1] * (top + 0.5 * (before - after) / (before - 2 * peak + after))
    return 1200 * np.log2(found_hz / expected_hz)


def partial_amplitude(frequency_hz, samples):
    """Returns the amplitude of the sine at this frequency in the samples."""
    window = np.hanning(len(samples))
    phasors = np.exp(-2j * np.pi * frequency_hz * np.arange(len(samples)) / RATE)
    return 2 * abs(np.sum(samples * window * phasors)) / window.sum()


def between(samples, start_s, end_s, rate=RATE):
    """Returns the samples between two times."""
    return samples[round(start_s * rate) : round(end_s * rate)]
