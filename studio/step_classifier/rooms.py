"""Simulates the impulse responses of random rooms for training the footstep classifier. Each room
has a floor board to walk on, with its microphones.

Training needs some 40,000 responses. A few image sources and a tail of decaying noise give each in
a millisecond. This also leaves pyroomacoustics, which is far slower, as an independent test.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from treadle.engine.native import Samples
from treadle.plugins.ground_force.floor import SPEED_OF_SOUND_MPS, Floor, lay_out_floor
from treadle.studio.step_classifier.recordings import RATE_HZ

Points = NDArray[np.float64]

# How likely each number of microphones is, from 1 to 8.
MIC_COUNT_PROBABILITIES = (0.36, 0.07, 0.04, 0.47, 0.015, 0.015, 0.01, 0.02)
# Mirror images up to the fourth order, as the number of rooms that each lies away on each axis.
IMAGES = np.array([cell for cell in product(range(-4, 5), repeat=3) if np.abs(cell).sum() <= 4])
MAX_RESPONSE_S = 0.9
NOISE_FRAMES = 2**21


def log_uniform(random: Generator, low: float, high: float) -> float:
    """Draws a number between `low` and `high` whose logarithm is uniformly distributed."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def random_gain(random: Generator, low_db: float, high_db: float) -> float:
    """Draws a level uniformly between two in decibels, and returns it as a gain."""
    return float(10 ** (random.uniform(low_db, high_db) / 20))


@cache
def _noise_table() -> Samples:
    """Returns the table of Gaussian noise that `white_noise` takes its stretches from."""
    return np.random.default_rng(0).standard_normal(NOISE_FRAMES, np.float32)


def white_noise(random: Generator, frames: int) -> Samples:
    """Returns a random stretch of a shared table of white noise, which must not be written to.

    That is much quicker than drawing it anew.
    """
    return _noise_table()[random.integers(NOISE_FRAMES - frames) :][:frames]


@dataclass(frozen=True)
class Equaliser:
    """An Equaliser is a smooth frequency response, which stands for the colour of a shoe, a voice,
    a loudspeaker or a microphone."""

    gains_db: NDArray[np.float64]  # at each octave from 47 Hz
    low_cut_hz: float = 20.0
    high_cut_hz: float = 1e6
    order: int = 2

    @classmethod
    def random(cls, random: Generator, spread_db: float, tilt_db: float = 0.0) -> "Equaliser":
        """Draws a random equaliser with a spectral tilt of about `tilt_db` per octave, and a random
        gain in each octave with the standard deviation `spread_db`.
        """
        slope_db = tilt_db + random.normal(0, spread_db / 3)
        return cls(random.normal(0, spread_db, 9) + slope_db * np.arange(-4, 5))

    def apply(self, sound: Samples) -> Samples:
        """Filters `sound` along its last axis with a minimum-phase version of the frequency
        response, so that there is no pre-ringing before onsets.
        """
        hz = np.maximum(fft.rfftfreq(2048, 1 / RATE_HZ), 1.0)
        log_gain = np.interp(np.log2(hz / 47), np.arange(9), self.gains_db) * np.log(10) / 20
        log_gain -= 0.5 * np.log1p((self.low_cut_hz / hz) ** 4)
        log_gain -= 0.5 * np.log1p((hz / self.high_cut_hz) ** (2 * self.order))
        cepstrum = fft.irfft(np.maximum(log_gain, log_gain.max() - 10))
        cepstrum[1:1024] *= 2
        cepstrum[1025:] = 0
        taps = fft.irfft(np.exp(fft.rfft(cepstrum)))[:1024].astype(np.float32)
        return convolve(sound, taps)[..., : sound.shape[-1]]


def convolve(a: Samples, b: Samples) -> Samples:
    """Returns the full convolution of two arrays along their last axis, by FFT."""
    frames = a.shape[-1] + b.shape[-1] - 1
    size = fft.next_fast_len(frames, real=True)
    return np.asarray(fft.irfft(fft.rfft(a, size) * fft.rfft(b, size), size)[..., :frames])


@dataclass(frozen=True)
class Room:
    """A Room is a simulated shoebox room with a board to walk on and its microphones."""

    size_m: Points
    decay_s: float
    floor: Floor
    board_corner_m: Points
    mics_m: Points
    # The gain of all reflections. It is 0 for recordings that bring their own room.
    wetness: float
    # How much of the reflections comes as distinct echoes, and not scattered by furniture.
    specular: float

    @classmethod
    def random(cls, random: Generator) -> "Room":
        """Draws a room: its size and decay time, the board's size and place, and the
        microphones."""
        count = 1 + int(random.choice(len(MIC_COUNT_PROBABILITIES), p=MIC_COUNT_PROBABILITIES))
        floor = lay_out_floor(count, (random.uniform(1.5, 3.3), random.uniform(1.2, 2.6)))
        spare_m = log_uniform(random, 1, 9) * random.uniform(0.7, 1.3, 2)
        size_m = np.append(floor.size_m + spare_m, 2.3 + random.uniform(0, 0.4) * spare_m[0])
        corner_m = spare_m * random.uniform(0.1, 0.9, 2)
        places_m = np.array(floor.mic_positions_m)
        if count == 1:
            places_m = random.choice([0.0, 0.0, 0.5, 1.0], (1, 2)) * floor.size_m
        mics_m = np.column_stack([places_m + corner_m, np.full(count, random.uniform(0.01, 0.08))])
        wetness = random_gain(random, -5, 2) if random.random() < 0.87 else 0.0
        decay_s = log_uniform(random, 0.17, 1.5)
        return cls(size_m, decay_s, floor, corner_m, mics_m, wetness, random.uniform(0.5, 1))

    def over_board(self, random: Generator, height_m: float) -> Points:
        """Draws a point at this height above the board."""
        place_m = random.uniform(0.05, 0.95, 2) * self.floor.size_m
        return np.append(self.board_corner_m + place_m, height_m)

    def anywhere(self, random: Generator, low_m: float, high_m: float) -> Points:
        """Draws a point in the room between two heights, most often away from the board."""
        for _ in range(4):
            place_m = random.uniform(0.03, 0.97, 2) * self.size_m[:2]
            on_board_m = place_m - self.board_corner_m
            if (on_board_m < 0).any() or (on_board_m > self.floor.size_m).any():
                break
        return np.append(place_m, random.uniform(low_m, high_m))

    def response(self, random: Generator, source_m: Points) -> Samples:
        """Returns the room impulse response from a source to each microphone, with the shape
        (microphones, frames). The earliest arrival is at frame 0.
        """
        images_m = IMAGES * self.size_m + np.where(IMAGES % 2, self.size_m - source_m, source_m)
        distances_m = np.linalg.norm(images_m - self.mics_m[:, None], axis=2)
        # The floor beside a microphone only doubles each wave, so its reflections do not count.
        bounces = np.abs(IMAGES).sum(axis=1) - (IMAGES[:, 2] < 0)
        volume_m3 = self.size_m.prod()
        surface_m2 = 2 * (volume_m3 / self.size_m).sum()
        reflection = np.exp(-0.5 * 0.161 * volume_m3 / (surface_m2 * self.decay_s))  # Eyring
        gains = np.where(bounces, self.wetness * self.specular * reflection**bounces, 1.0)
        gains = gains / np.hypot(distances_m, random.uniform(0.05, 0.3))
        # A shoe does not radiate evenly.
        gains *= np.exp(random.normal(0, random.uniform(0, 0.25), (len(self.mics_m), 1)))
        delays = (distances_m - distances_m.min()) * RATE_HZ / SPEED_OF_SOUND_MPS
        frames = round(RATE_HZ * min(0.75 * self.decay_s, MAX_RESPONSE_S))
        time_s = np.arange(frames, dtype=np.float32) / RATE_HZ
        # Image sources bring 4 pi c / V of energy each second, and the tail takes over from them.
        mixing_s = float(1.5 * np.cbrt(volume_m3) / SPEED_OF_SOUND_MPS)
        taken_over = 1 - self.specular**2 * np.exp(-((time_s / (2 * mixing_s)) ** 3))
        level = self.wetness * float(np.sqrt(8 * np.pi * SPEED_OF_SOUND_MPS / volume_m3 / RATE_HZ))
        tail = level * np.sqrt(taken_over * np.minimum(time_s / 0.008, 1))
        tail *= np.exp(
            -6.91 / self.decay_s * (time_s + float(distances_m.min()) / SPEED_OF_SOUND_MPS)
        )
        rows = np.zeros((len(self.mics_m), frames), np.float32)
        for row, row_delays, row_gains in zip(rows, delays, gains, strict=True):
            first = round(row_delays.min())
            row[first:] = tail[first:] * white_noise(random, frames - first)
            row += np.bincount(np.rint(row_delays).astype(int), row_gains, frames)[:frames]
        return rows

    def contact_response(self, random: Generator, source_m: Points) -> Samples:
        """Returns the structure-borne impulse response from a source through the floor board to
        each microphone, as a contact microphone would pick it up. It is modelled as decaying noise.
        """
        time_s = np.arange(RATE_HZ // 4, dtype=np.float32) / RATE_HZ
        ring = np.exp(-time_s * 6.91 / (0.03 + 0.15 * self.decay_s))
        distances_m = np.linalg.norm(self.mics_m - source_m, axis=1)
        rows = [
            white_noise(random, len(ring)) * ring / (0.5 + distance_m) for distance_m in distances_m
        ]
        return np.array(rows, np.float32) * np.float32(0.1)
