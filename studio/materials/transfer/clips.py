"""Cuts recordings into clips of about one event each, and sets some aside for testing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import FileInput
from treadle.engine.files.downmix import mono
from treadle.plugins.transfer.bands import FLOOR_BELS, Floats, band_powers, bels, hop_frames
from treadle.studio.materials.labelled_folder import read_labelled
from treadle.studio.shared.folders import AUDIO

RATE_HZ = 48000
HOP = hop_frames(RATE_HZ)
MIN_HOPS, MAX_HOPS = 30, 130
MIN_FRAMES = 3 * HOP
ONSET_FRACTION = 0.1  # of the peak
MIN_PEAK_FRACTION = 0.05  # of the file's peak
HELD_OUT_FRACTION = 0.2
COPY_CORRELATION = 0.85
COPY_SPEEDS = np.arange(1.0, 1.2, 0.0075)
COMPARED_RATE_HZ, COMPARED_FRAMES = 8000, 512


@dataclass(frozen=True, eq=False)
class Clip:
    """A Clip is a piece of a recording with about one event.

    It starts at its onset and peaks at 1.
    """

    path: Path
    samples: Floats


Clips = Mapping[str, Sequence[Clip]]


def read_materials(
    folder: Path, progress: Callable[[float], None] = lambda fraction: None
) -> Clips:
    """Returns each material's clips, from a folder that has a subfolder of recordings for each."""
    return read_labelled(folder, AUDIO, read_clips, progress=progress)


def read_clips(path: Path) -> list[Clip]:
    """Reads an audio file and cuts it into clips, leaving out those that are very quiet."""
    samples = mono(FileInput(path).read_all(RATE_HZ, str(path)).astype(float))
    if len(samples) < HOP or np.ptp(samples) < 1e-5:
        raise TreadleError(f"{path} is silent or shorter than 8 ms.")
    samples -= np.median(samples)
    pieces = [samples[start:end] for start, end in pairwise([0, *cuts(samples), len(samples)])]
    min_peak = MIN_PEAK_FRACTION * np.abs(samples).max()
    return [Clip(path, trimmed(piece)) for piece in pieces if np.abs(piece).max() >= min_peak]


def cuts(samples: Floats) -> list[int]:
    """Returns the frames at which to cut a recording, so that no piece is much over a second long.

    Each lies just before a steep rise in level.
    """
    levels = bels(band_powers(samples, RATE_HZ).sum(axis=1))
    rises, found = levels[2:] - levels[:-2], [0]
    while len(rises) - found[-1] > MAX_HOPS + MIN_HOPS:
        earliest = found[-1] + MIN_HOPS
        found.append(earliest + int(rises[earliest : found[-1] + MAX_HOPS].argmax()))
    return [hop * HOP for hop in found[1:]]


def trimmed(samples: Floats) -> Floats:
    """Returns the samples from their onset on, scaled to a peak of 1 and faded at both ends."""
    samples = samples / np.abs(samples).max()
    lead = HOP // 16
    onset = int(np.argmax(np.abs(samples) >= ONSET_FRACTION))
    samples = np.pad(samples, (lead, HOP))[onset : lead + len(samples) + 1]
    places = np.arange(len(samples))
    faded = samples * np.minimum(places / lead, 1) * np.minimum(places[::-1] / HOP, 1)
    return np.pad(faded, (0, max(MIN_FRAMES - len(faded), 0)))


def shape_of(samples: Floats) -> Floats:
    """Returns a sound's power spectrogram, with the shape (hops, bands), scaled so that the loudest
    hop sums to 1.
    """
    powers = band_powers(samples, RATE_HZ)
    shape: Floats = powers / powers.sum(axis=1).max()
    return shape


def colour_of(shape: Floats) -> Floats:
    """Returns the long-term average spectrum of the power spectrogram `shape`, as each band's level
    in bels relative to the total power.
    """
    colour: Floats = np.log10(shape.sum(axis=0) / shape.sum() + 10**FLOOR_BELS)
    return colour


def duplicate_groups(clips: Sequence[Clip]) -> list[list[Clip]]:
    """Groups the clips that are copies of one recording.

    Two clips are copies if their waveforms have a high cross-correlation at some playback speed.
    The grouping is transitive, so two clips that each match a third are in one group.
    """

    def spectrum_of(clip: Clip, speed: float) -> NDArray[np.complex128]:
        """Returns the normalised spectrum of the clip's start, played at this speed."""
        start = clip.samples[: RATE_HZ // 10].astype(np.float32)
        # Differenced, or any two deep thumps would seem alike.
        slopes = np.diff(soxr.resample(start, RATE_HZ * speed, COMPARED_RATE_HZ, "LQ"))
        slopes = slopes[:COMPARED_FRAMES]
        return np.fft.rfft(slopes / (np.linalg.norm(slopes) + 1e-12), 2 * COMPARED_FRAMES)

    spectra = np.stack([spectrum_of(clip, 1.0) for clip in clips])
    alike = np.zeros((len(clips), len(clips)), bool)
    for (index, clip), speed in product(enumerate(clips), COPY_SPEEDS):
        correlations = np.fft.irfft(spectra * spectrum_of(clip, speed).conj())
        alike[index] |= np.abs(correlations).max(axis=1) > COPY_CORRELATION
    count, group_of = connected_components(alike, directed=False)
    return [[clips[int(at)] for at in np.flatnonzero(group_of == group)] for group in range(count)]


def split(clips: Clips) -> tuple[Clips, Clips]:
    """Splits the clips into a training set and a held-out test set.

    Copies of one recording go into the same set, so a material whose clips are all copies has none
    held out.
    """
    learned: dict[str, list[Clip]] = {label: [] for label in clips}
    held_out: dict[str, list[Clip]] = {label: [] for label in clips}
    for label, all_clips in clips.items():
        groups, room = duplicate_groups(all_clips), round(HELD_OUT_FRACTION * len(all_clips))
        for index in np.random.default_rng(0).permutation(len(groups)):
            fits = len(held_out[label]) + len(groups[index]) <= room
            (held_out if fits else learned)[label] += groups[index]
    return learned, held_out
