"""Provides the step detection tests with speech and music that no classifier was trained on, and
with a step classifier whose output is constant."""

import dataclasses
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.shared.recordings import load
from benchmarks.shared.signals import RATE, noise
from tests.support.skipping import skip_without
from treadle.plugins.ground_force.classifier import BUILT_IN
from treadle.plugins.learned.model_file import LearnedModel

ASTERISK = Path("/usr/share/asterisk")
FORMANTS_HZ = [(730, 1090, 2440), (270, 2290, 3010), (570, 840, 2410), (530, 1840, 2480)]


def packaged(folder, package):
    """Returns the WAV files in one of Asterisk's folders, or skips the test without `package`."""
    paths = sorted((ASTERISK / folder).glob("*.wav"))
    if not paths:
        skip_without(package)
    return paths


def real_speech(seconds):
    """Returns `seconds` of recorded French speech, from Asterisk's prompts."""
    paths = packaged("sounds/fr_CA_f_June", "asterisk-core-sounds-fr-wav")[::5][:seconds]
    return np.concatenate([load(path)[:, 0] for path in paths])[: seconds * RATE]


def real_music(seconds):
    """Returns about `seconds` of Asterisk's hold music, an equal part from each piece."""
    paths = packaged("moh", "asterisk-moh-opsound-wav")
    pieces = [load(path)[30 * RATE :][: seconds * RATE // len(paths), 0] for path in paths]
    return np.concatenate([piece / piece.std() for piece in pieces])


def syllables(seconds, seed=0):
    """Returns made-up speech: vowels with a gliding pitch, every second one after a hiss."""
    rng, sound = np.random.default_rng(seed), np.zeros((seconds + 1) * RATE)
    for count, start in enumerate(range(RATE // 4, seconds * RATE, round(0.29 * RATE))):
        pitch_hz = np.linspace(*rng.uniform(100, 170, 2), round(0.18 * RATE))
        vowel = np.diff(np.floor(np.cumsum(pitch_hz) / RATE), prepend=0)
        for formant_hz in FORMANTS_HZ[rng.integers(len(FORMANTS_HZ))]:
            pole = np.exp((-np.pi * 90 + 2j * np.pi * formant_hz) / RATE)
            vowel = signal.lfilter([1], np.poly([pole, pole.conjugate()]).real, vowel)
        sound[start:][: len(vowel)] += vowel / vowel.std() * signal.windows.tukey(len(vowel), 0.4)
        hiss = np.diff(noise(0.07, 0.1, count))
        sound[start - len(hiss) :][: len(hiss)] += count % 2 * hiss * np.hanning(len(hiss))
    return sound[: seconds * RATE]


def with_bias(path, odds, **changes):
    """Writes a step classifier that gives every sound these log odds, and returns its path."""
    model = LearnedModel.load(BUILT_IN, "steps")
    output = np.zeros_like(model.arrays["onset_output"])
    output[-1, 0] = odds
    arrays = {**model.arrays, "onset_output": output, **changes}
    dataclasses.replace(model, arrays=arrays).save(path)
    return path
