"""Holds a classifier of materials that shares nothing with the transfer model."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, signal, stats
from sklearn.ensemble import ExtraTreesClassifier

from benchmarks.shared.recordings import Audio, onset_frame
from benchmarks.shared.timing import RATE_HZ
from treadle.studio.materials.transfer.clips import Clips

HEARD_FRAMES = RATE_HZ // 2
EDGES_HZ = np.geomspace(70, 14000, 33)
RANGE = 1e-6


def features(samples: Audio) -> Audio:
    """Returns a feature vector for the half second from a sound's onset.

    It holds the mean, deviation and frame-to-frame change of the cepstra, the spectral flatness,
    the times at which given fractions of the energy have arrived, and the kurtosis of the
    differenced waveform.
    """
    samples = np.pad(samples[onset_frame(samples) :], (0, HEARD_FRAMES))[:HEARD_FRAMES]
    frequencies_hz, _, spectra = signal.stft(
        samples, RATE_HZ, nperseg=1024, noverlap=768, nfft=4096
    )
    powers = np.abs(spectra) ** 2
    powers = powers / powers.sum(axis=0).max() + RANGE / len(powers)
    edges = np.searchsorted(frequencies_hz, EDGES_HZ)
    bands = np.add.reduceat(powers, edges)[:-1]
    weights = bands.sum(axis=0) ** 0.5
    weights /= weights.sum()
    cepstra = fft.dct(np.log(bands), axis=0, norm="ortho")[:16]
    mean = cepstra @ weights
    deviation = np.sqrt((cepstra - mean[:, None]) ** 2 @ weights)
    change = np.abs(np.diff(cepstra[:8])) @ weights[1:]
    thirds = np.split(powers @ weights, edges[[12, 19, 26, 32]])[1:-1]
    flatness = [np.log(part).mean() - np.log(part.mean()) for part in thirds]
    energy = np.cumsum(samples**2)
    times = np.log(48 + np.searchsorted(energy, np.array([0.1, 0.5, 0.9, 0.99]) * energy[-1]))
    grain = np.log(stats.kurtosis(np.diff(samples[: RATE_HZ // 8]), fisher=False))
    return np.concatenate([mean[1:], deviation, change, flatness, times, [grain]])


class Judge:
    """A Judge classifies the material of a sound, with an extra-trees ensemble that is trained on
    real recordings only."""

    def __init__(self, clips: Clips) -> None:
        rows = [features(clip.samples) for label in clips for clip in clips[label]]
        self._forest = ExtraTreesClassifier(300, class_weight="balanced", random_state=0)
        self._forest.fit(rows, [label for label in clips for _ in clips[label]])

    def agrees(self, sounds: Sequence[Audio], labels: Sequence[str]) -> list[bool]:
        """Tells for each sound whether its predicted material equals the matching entry of
        `labels`."""
        named = self._forest.predict([features(sound) for sound in sounds])
        return [bool(one == other) for one, other in zip(named, labels, strict=True)]
