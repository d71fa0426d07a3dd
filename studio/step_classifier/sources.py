"""Makes the dry sounds of a training scene: steps, slides, talk, music and backgrounds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import soxr
from numpy.random import Generator

from treadle.engine.native import Samples
from treadle.studio.step_classifier.recordings import RATE_HZ, Group, Recordings
from treadle.studio.step_classifier.rooms import (
    Equaliser,
    log_uniform,
    random_gain,
    white_noise,
)

Item = TypeVar("Item")
MAX_STEP_S = 0.45


def pick(random: Generator, items: Sequence[Item]) -> Item:
    """Returns one of the items at random."""
    return items[int(random.integers(len(items)))]


def pick_group(random: Generator, groups: Sequence[Group], exponent: float = 0.4) -> Group:
    """Returns one group of clips at random, with a probability proportional to its total duration
    raised to `exponent`.

    An exponent below 1 keeps small groups, such as a speaker with few clips, from being neglected.
    """
    weights = np.array([sum(map(len, group)) for group in groups]) ** exponent
    return groups[random.choice(len(groups), p=weights / weights.sum())]


def frames_in(seconds: float) -> int:
    """Converts seconds to frames at the sample rate of the training scenes, 24 kHz."""
    return round(seconds * RATE_HZ)


def at_speed(clip: Samples, speed: float) -> Samples:
    """Resamples a clip so that it plays `speed` times as fast, and as much higher."""
    return np.asarray(soxr.resample(clip, RATE_HZ * speed, RATE_HZ, quality="QQ"))


def at_peak(clip: Samples, peak: float = 1.0) -> Samples:
    """Returns the clip scaled so that its largest magnitude is `peak`."""
    return clip * np.float32(peak / (np.abs(clip).max() + 1e-12))


def faded(clip: Samples, in_s: float, out_s: float) -> Samples:
    """Returns the clip with a linear fade in and a linear fade out of these lengths."""
    time_s = np.arange(1, len(clip) + 1, dtype=np.float32) / RATE_HZ
    return clip * np.minimum(np.minimum(time_s / in_s, time_s[::-1] / out_s), 1)


def add_at(track: Samples, start: int, sound: Samples) -> None:
    """Adds what fits of the sound to the track from frame `start`, which may be negative."""
    sound = sound[..., max(-start, 0) :]
    stretch = track[..., max(start, 0) :][..., : sound.shape[-1]]
    stretch += sound[..., : stretch.shape[-1]]


def excerpt(random: Generator, clip: Samples, frames: int) -> Samples:
    """Returns a random stretch of the clip of this length, or all of a shorter clip."""
    return clip[random.integers(max(len(clip) - frames, 0) + 1) :][:frames]


def synthetic_step(random: Generator, floor_seed: int) -> Samples:
    """Synthesises a footstep as a noise burst plus a few decaying sinusoids, to cover floors that
    were not recorded.

    Steps with the same `floor_seed` have the same modal frequencies and decay times.
    """
    floor = np.random.default_rng(floor_seed)
    time_s = np.arange(frames_in(0.25), dtype=np.float32) / RATE_HZ
    decay = np.exp(-time_s / log_uniform(floor, 0.0003, 0.05))
    step = white_noise(random, len(time_s)) * decay * random_gain(floor, -25, 3)
    spread = pick(floor, [0, 0.3, 0.8])
    for count in range(floor.integers(0, 5)):
        mode = np.sin(2 * np.pi * log_uniform(floor, 70, 300 + 400 * count) * time_s)
        gain = floor.random() * float(np.exp(random.normal(0, spread)))
        step += gain * mode * np.exp(-time_s / log_uniform(floor, 0.004, 0.04))
    return faded(step, log_uniform(floor, 1e-5, 0.003), 0.02)


def crunch(random: Generator, length_s: float, density: float) -> Samples:
    """Synthesises a crunch, as of gravel or a scuffing sole: sparse random impulses under an
    envelope that rises and falls.

    `density` is the probability of an impulse at each sample, so 1 gives white noise.
    """
    frames = frames_in(length_s)
    grains = white_noise(random, frames) * (random.random(frames) < density)
    knots = np.exp(random.normal(0, 0.7, 3 + frames // frames_in(0.03)))
    bursts = np.interp(np.linspace(0, 1, frames), np.linspace(0, 1, len(knots)), knots)
    rise = log_uniform(random, 0.02, 0.6)
    swell = faded((grains * bursts).astype(np.float32), rise * length_s, (1 - rise) * length_s)
    return swell + faded(white_noise(random, frames), 0.01, length_s) * np.float32(swell.std() / 20)


def recorded_step(random: Generator, group: Group, speed: float) -> Samples:
    """Returns one of the group's recorded steps, trimmed, at about this speed."""
    clip = pick(random, group)
    start = max(onset_of(clip) - frames_in(0.08), 0)
    clip = at_speed(clip[start:][: frames_in(MAX_STEP_S)], speed * random.uniform(0.93, 1.07))
    return faded(clip, 1e-4, 0.03)


def onset_of(step: Samples) -> int:
    """Returns a step's onset: the first frame that reaches a seventh of the peak."""
    return int(np.argmax(np.abs(step) >= np.abs(step).max() / 7))


def slide(random: Generator, recordings: Recordings) -> Samples:
    """Returns the sound of a sliding shoe, with an RMS of 1: a recorded scrape, or filtered noise
    that may have random amplitude modulation.
    """
    if recordings["slides"] and random.random() < 0.25:
        sound = pick(random, pick_group(random, recordings["slides"]))
        sound = at_speed(excerpt(random, sound, frames_in(4)), log_uniform(random, 0.6, 1.3))
    else:
        frames = frames_in(log_uniform(random, 0.4, 7))
        knots = random.normal(0, pick(random, [0, 0, 0.2, 0.5]), 2 + frames // frames_in(0.06))
        waver = np.exp(np.interp(np.linspace(0, 1, frames), np.linspace(0, 1, len(knots)), knots))
        colour = replace(
            Equaliser.random(random, 3, -1),
            low_cut_hz=log_uniform(random, 100, 2000),
            high_cut_hz=log_uniform(random, 1500, 16_000),
        )
        sound = colour.apply(white_noise(random, frames) * waver.astype(np.float32))
    sound = faded(sound, log_uniform(random, 0.002, 0.15), log_uniform(random, 0.005, 0.15))
    return sound / np.float32(sound.std() + 1e-12)


def talk(random: Generator, recordings: Recordings, frames: int) -> Samples:
    """Returns a track of one random speaker's recorded phrases, with pauses between them.

    The phrases are resampled to a random speed, which simulates a wider range of voices.
    """
    group, speed = pick_group(random, recordings["speech"]), log_uniform(random, 0.72, 1.4)
    track, pause_s = np.zeros(frames, np.float32), log_uniform(random, 0.05, 2)
    start = frames_in(random.uniform(-1, 1) if random.random() < 0.5 else random.uniform(0, 8))
    while start < frames:
        phrase = at_speed(excerpt(random, pick(random, group), frames_in(10)), speed)
        if random.random() < 0.15:  # as an edited prompt is, which may begin abruptly
            phrase = phrase[random.integers(len(phrase) // 3 + 1) :]
        phrase = at_peak(faded(phrase, 0.003, 0.01), random_gain(random, -4, 4))
        add_at(track, start, phrase)
        start += len(phrase) + frames_in(random.exponential(pause_s))
    return track


def synthetic_drum(random: Generator) -> Samples:
    """Returns a drum machine's sound: a sine whose pitch falls, and a burst of noise."""
    time_s = np.arange(frames_in(0.5), dtype=np.float32) / RATE_HZ
    sweep = 1 + random.uniform(0, 4) * np.exp(-time_s / log_uniform(random, 0.004, 0.05))
    tone = np.sin(np.cumsum(sweep) * (2 * np.pi * log_uniform(random, 42, 220) / RATE_HZ))
    tone *= np.exp(-time_s / log_uniform(random, 0.02, 0.2)) * random_gain(random, -20, 0)
    colour = replace(Equaliser.random(random, 3), low_cut_hz=log_uniform(random, 200, 8000))
    noise = at_peak(colour.apply(white_noise(random, len(time_s))), random_gain(random, -30, 0))
    return tone + noise * np.exp(-time_s / log_uniform(random, 0.004, 0.12))


def drumming(random: Generator, kit: Group, frames: int) -> Samples:
    """Returns `frames` of a random drum pattern: a bar of 16 sixteenth notes, looped with small
    variations in timing and level, on a few drum samples from `kit` or synthetic drums.
    """
    track, beat = np.zeros(frames, np.float32), frames_in(15 / random.uniform(70, 170))
    for _ in range(random.integers(3, 8)):
        hit = pick(random, kit) if random.random() < 0.85 else synthetic_drum(random)
        hit = hit[max(onset_of(hit) - frames_in(0.005), 0) :][
            : frames_in(log_uniform(random, 0.1, 1))
        ]
        hit = at_speed(hit, log_uniform(random, 0.7, 1.4))
        hit = at_peak(faded(hit, 1e-5, 0.02), random_gain(random, -12, 0))
        bar = random.random(16) < log_uniform(random, 0.08, 0.5)
        bar[pick(random, [0, 4]) :: pick(random, [2, 4, 8, 8, 16])] = True
        for number in np.flatnonzero(np.resize(bar, frames // beat)):
            start = int(number) * beat + frames_in(random.normal(0, 0.003))
            add_at(track, start, hit * random_gain(random, -4, 0))
    return track


def music(random: Generator, recordings: Recordings, frames: int) -> Samples:
    """Returns a random stretch of recorded music, of made-up drumming, or of both."""
    speed, style = log_uniform(random, 0.75, 1.33), random.random()
    piece = pick(random, pick_group(random, recordings["music"], 0.7))
    track = np.resize(at_speed(excerpt(random, piece, round(frames * speed) + 9), speed), frames)
    if recordings["drum_hits"] and style < 0.45:
        drums = drumming(random, pick_group(random, recordings["drum_hits"]), frames)
        backing = random_gain(random, -18, 3) if style > 0.27 else 0.0
        track = drums + track * np.float32(backing * drums.std() / (track.std() + 1e-12))
    if random.random() < 0.3:  # as mastering does
        track = np.tanh(at_peak(track, random.uniform(1, 5)))
    if random.random() < 0.4:
        track[: random.integers(frames // 2)] = 0
    return track


def steady_noise(random: Generator, channels: int, frames: int) -> Samples:
    """Returns the noise of fans and preamplifiers, often with hum, at an RMS of 1."""
    period = frames_in(2.7)
    white = np.array([white_noise(random, period + RATE_HZ // 10) for _ in range(channels)])
    noise = Equaliser.random(random, 2, random.uniform(-6, 0)).apply(white)[:, -period:]
    noise /= noise.std()
    if random.random() < 0.5:
        angle = np.arange(period, dtype=np.float32) * (2 * np.pi / RATE_HZ * pick(random, [50, 60]))
        hum = sum(np.sin(k * angle + random.uniform(0, 7)) / k for k in (1, 2, 3, 5, 7))
        noise += hum * random_gain(random, -15, 15)
    return np.tile(noise / noise.std(), -(-frames // period))[:, :frames]


def gusts(random: Generator, frames: int) -> Samples:
    """Returns a slowly varying random gain envelope, which makes steady noise swell as wind and
    traffic do.
    """
    knots = np.exp(random.normal(0, 0.35, random.integers(8, 80)))
    gains = np.interp(np.linspace(0, 1, frames), np.linspace(0, 1, len(knots)), knots)
    return gains.astype(np.float32)
