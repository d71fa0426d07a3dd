"""Builds a corpus by cutting recordings into short units and measuring their descriptors."""

import dataclasses
import mmap
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.files.audio import ArrayInput, AudioInput, FileInput
from treadle.engine.files.downmix import mono
from treadle.engine.native import Samples
from treadle.plugins.concatenator.corpus import (
    CORPUS_RATE_HZ,
    MAX_UNIT_MS,
    MIN_UNIT_MS,
    STREAMS,
    Corpus,
    Units,
    corpus_from_units,
)
from treadle.plugins.concatenator.descriptors import describe
from treadle.studio.corpus.folder import find_recordings

PIECE_FRAMES = 2**19
MAX_SAMPLE = 1e6
SILENT_RMS = 10 ** (-90 / 20)
# Each unit is stored with this peak. Half of full scale leaves room for the overshoot of
# resampling.
STORED_PEAK = 16_384
FELT_BAND_HZ = (25, 200)
# Little of a broadband sound's envelope lies in that band, so it is raised by 12 dB.
ENVELOPE_GAIN = 4


def build_corpus(
    folder: str | os.PathLike[str],
    *,
    unit_ms: float = 50,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Corpus:
    """Builds a corpus for concatenative synthesis from a folder that has a subfolder of recordings
    for each road surface.

    A subfolder may have `air/` and `contact/` inside, for ordinary and for contact microphones.
    Files that cannot be used are skipped, and named in the corpus's `messages`.
    """
    unit_frames = checked_unit_frames(unit_ms)
    found, messages = find_recordings(Path(folder))
    total = sum(len(paths) for streams in found.values() for paths in streams.values())
    surfaces, done = {}, 0
    for surface, streams in found.items():
        parts: dict[str, list[Units]] = {stream: [] for stream in STREAMS}
        for stream, paths in streams.items():
            for path in paths:
                try:
                    source = FileInput(path)
                    seconds, units = source.duration_s() or np.inf, []
                    for piece in cut(source, unit_frames, stream, str(path), messages):
                        units.append(piece)
                        fraction = len(units) * PIECE_FRAMES / CORPUS_RATE_HZ / seconds
                        progress((done + min(fraction, 1)) / total)
                    parts[stream] += units
                except TreadleError as error:
                    messages.append(f"Left out: {error}")
                done += 1
        if any(parts.values()):
            surfaces[surface] = completed(parts, surface, messages)
        else:
            messages.append(f"Left out: the surface {surface} has no usable recording.")
    if not surfaces:
        advice = (
            f"{folder} has no usable recording. Give each surface a subfolder with audio files "
            f"in it, such as {Path(folder, 'gravel', 'ride.wav')}."
        )
        raise TreadleError("\n".join([advice, *messages[:20]]))
    return corpus_from_units(surfaces, messages)


def corpus_from_sounds(
    air: Mapping[str, ArrayLike],
    contact: Mapping[str, ArrayLike] | None = None,
    *,
    rate_hz: float = CORPUS_RATE_HZ,
    unit_ms: float = 50,
) -> Corpus:
    """Builds a corpus from each surface's sound as an array, (frames,) or (frames, channels)."""
    unit_frames, sounds = checked_unit_frames(unit_ms), {"air": air, "contact": contact or {}}
    surfaces: dict[str, dict[str, Units]] = {}
    messages: list[str] = []
    for surface in {**air, **sounds["contact"]}:
        parts: dict[str, list[Units]] = {stream: [] for stream in STREAMS}
        for stream in STREAMS:
            if surface in sounds[stream]:
                source = ArrayInput(sounds[stream][surface], rate_hz)
                parts[stream] += cut(source, unit_frames, stream, f"{surface}'s {stream}", messages)
        surfaces[surface] = completed(parts, surface, messages)
    if not surfaces:
        raise TreadleError("a corpus needs the sound of at least one surface.")
    return corpus_from_units(surfaces, messages)


def checked_unit_frames(unit_ms: float) -> int:
    """Returns the length of a unit in frames, after checking that `unit_ms` is in range."""
    checked = checked_number("the unit length in ms", unit_ms, MIN_UNIT_MS, MAX_UNIT_MS)
    return round(checked * CORPUS_RATE_HZ / 1000)


def pieces_of(source: AudioInput, unit_frames: int) -> Iterator[Samples]:
    """Yields the source's audio, resampled to the corpus's sample rate, in chunks whose lengths are
    multiples of `unit_frames`.

    Reading in chunks keeps a long file from being in memory as floats all at once.
    """
    waiting: list[Samples] = []
    frames = 0
    for chunk in source.chunks(CORPUS_RATE_HZ):
        waiting.append(chunk)
        if (frames := frames + len(chunk)) >= PIECE_FRAMES:
            sound, frames = np.concatenate(waiting), frames % unit_frames
            yield sound[: len(sound) - frames]
            waiting = [sound[len(sound) - frames :]]
    if frames >= unit_frames:
        yield np.concatenate(waiting)[: frames - frames % unit_frames]


def cut(
    source: AudioInput, unit_frames: int, stream: str, label: str, messages: list[str]
) -> Iterator[Units]:
    """Cuts a recording into units, and yields those that are not silent, a batch at a time.

    Raises TreadleError, naming `label`, if the recording is too short or all silent. Warnings are
    added to `messages`.
    """
    is_short, is_silent, bad_samples = True, True, 0
    for piece in pieces_of(source, unit_frames):
        is_short = False
        channels = np.ascontiguousarray(piece.T)
        if not np.abs(channels).max() <= MAX_SAMPLE:
            bad_samples += int(np.count_nonzero(~np.isfinite(channels)))
            channels = np.nan_to_num(channels, posinf=0, neginf=0).clip(-MAX_SAMPLE, MAX_SAMPLE)
        # An offset would be heard as a thump at every join.
        channels = channels - channels.mean(axis=1, keepdims=True)
        if stream == "contact":
            channels = mono(channels.T)[None]
        elif len(channels) > 2:
            channels = np.stack([mono(channels[0::2].T), mono(channels[1::2].T)])
        # Measured before the offset is removed too, or digital silence would become that offset.
        steady = np.ptp(piece.reshape(-1, unit_frames * piece.shape[1]), axis=1) == 0
        if units := units_of(channels, unit_frames, ~steady):
            is_silent = False
            yield units
    if is_short:
        unit_ms = 1000 * unit_frames / CORPUS_RATE_HZ
        raise TreadleError(f"{label} is shorter than one unit of {unit_ms:g} ms.")
    if is_silent:
        raise TreadleError(f"{label} is silent.")
    if bad_samples := bad_samples + source.bad_samples:
        messages.append(f"{label} has {bad_samples} samples that are not numbers; they became 0.")


def units_of(channels: Samples, unit_frames: int, wanted: ArrayLike | None = None) -> Units | None:
    """Splits audio of shape (channels, frames) into 16-bit units of `unit_frames` frames each, and
    computes their audio descriptors.

    `wanted` is a mask over the units. If it is given, only the wanted units that are not silent are
    kept, and the result is None if there are none.
    """
    descriptors = describe(mono(channels.T), CORPUS_RATE_HZ, unit_frames)
    units = channels.reshape(len(channels), -1, unit_frames)
    if wanted is not None:
        kept = np.logical_and(wanted, units.std(axis=2).max(axis=0) > SILENT_RMS)
        if not kept.any():
            return None
        units, descriptors = units[:, kept], descriptors[kept]
    gains = np.maximum(np.abs(units).max(axis=(0, 2)), np.float32(1e-12)) / np.float32(STORED_PEAK)
    samples = mapped_samples(len(gains), unit_frames, len(units))
    for channel, sound in enumerate(units):
        samples[:, :, channel] = np.rint(sound / gains[:, None])
    return Units(samples, gains, descriptors)


def mapped_samples(*shape: int) -> NDArray[np.int16]:
    """Allocates an int16 array, in an anonymous memory map if it is large.

    A map's memory returns to the operating system when it is freed, whereas the heap would hold on
    to as much memory as the whole corpus takes.
    """
    size_bytes = 2 * int(np.prod(shape))
    if size_bytes < PIECE_FRAMES:
        return np.empty(shape, np.int16)
    return np.frombuffer(mmap.mmap(-1, size_bytes), np.int16).reshape(shape)


def vibration_of(air: Sequence[Units]) -> Iterator[Units]:
    """Synthesises a surface's vibration (contact microphone) units from its airborne sound units.

    The vibration is the sound plus its rectified envelope, band-passed to 25-200 Hz. The envelope
    is added because each audible impact also pushes the bicycle's frame.
    """
    from scipy import signal

    sections = signal.butter(2, FELT_BAND_HZ, "bandpass", fs=CORPUS_RATE_HZ, output="sos")
    state = np.zeros((len(sections), 2))
    for part in air:
        sound = mono(np.asfortranarray(part.sound()))
        felt, state = signal.sosfilt(sections, sound + ENVELOPE_GAIN * np.abs(sound), zi=state)
        units = units_of(felt[None].astype(np.float32), part.unit_frames)
        assert units
        yield units


def joined(parts: list[Units]) -> Units:
    """Concatenates the batches of units into one.

    It empties `parts` as it goes, so that the sound is not in memory twice.
    """
    gains = np.concatenate([part.gains for part in parts])
    descriptors = np.concatenate([part.descriptors for part in parts])
    channels = max(part.samples.shape[2] for part in parts)
    samples = np.empty((len(gains), parts[0].unit_frames, channels), np.int16)
    end = len(gains)
    while parts:
        part = parts.pop()
        samples[end - len(part) : end] = part.samples
        end -= len(part)
    return Units(samples, gains, descriptors)


def completed(parts: dict[str, list[Units]], surface: str, messages: list[str]) -> dict[str, Units]:
    """Returns a surface's units for both streams, "air" (airborne sound) and "contact" (vibration).

    A stream that was not recorded is derived from the other, and a note is added to `messages`.
    """
    if not parts["air"]:
        messages.append(f"{surface} has no air recording, so its contact recording is also heard.")
        contact = joined(parts["contact"])
        return {"air": dataclasses.replace(contact, derived=True), "contact": contact}
    if parts["contact"]:
        return {stream: joined(parts[stream]) for stream in STREAMS}
    messages.append(
        f"{surface} has no contact recording, so its vibration is derived from its sound."
    )
    contact = dataclasses.replace(joined(list(vibration_of(parts["air"]))), derived=True)
    return {"air": joined(parts["air"]), "contact": contact}
