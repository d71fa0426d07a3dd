"""Holds the results of a room simulation, and synthesises a binaural impulse response from them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from treadle.plugins.reverb.response import Response, at_room_level

Floats = NDArray[np.float64]

OCTAVES_HZ = 125.0 * 2 ** np.arange(8)
SPEED_OF_SOUND_M_S = 343.0
SYNTHESIS_RATE_HZ = 48_000
HEAD_RADIUS_M = 0.0875
# Two ears in a diffuse field agree about as well as two free microphones this far apart.
EAR_SPACING_M = 0.26
# The response ends when its slowest octave has fallen by 72 dB.
LENGTH_IN_DECAYS = 1.2
WINDOW_FRAMES = 1024
FREQUENCIES_HZ = np.fft.rfftfreq(WINDOW_FRAMES, 1 / SYNTHESIS_RATE_HZ).astype(float)
MIN_HZ = 40.0
# Real sources beam their treble away from the walls, and relief takes it out of mirrored
# reflections again. Without this the rooms hiss and tick, as measured ones do not.
TREBLE = 1 / np.hypot(1, FREQUENCIES_HZ / 6000)


@dataclass(frozen=True, eq=False)
class Acoustics:
    """Holds a simulated room's volume, decay times and early reflections.

    Times count from the arrival of the direct sound. Amplitudes are relative to the direct sound at
    1 m from the source.
    """

    volume_m3: float
    # The diffuse sound takes this long to build up.
    mixing_s: float
    # This holds the time of a fall by 60 dB in each octave.
    decays_s: Floats
    # Each has a row: its delay, the sine of its angle to the left, and a gain for each octave.
    reflections: Floats

    @property
    def duration_s(self) -> float:
        """Returns how long the room's response must be to hold its decay and its reflections."""
        latest_s = self.reflections[:, 0].max(initial=0) + WINDOW_FRAMES / SYNTHESIS_RATE_HZ
        return float(max(LENGTH_IN_DECAYS * self.decays_s.max(), latest_s + 0.01))

    def response(self) -> Response:
        """Synthesises the room's stereo impulse response, without the direct sound, normalised to
        the standard reverb level, ROOM_LEVEL_DB.
        """
        ears = diffuse_tail(self, round(self.duration_s * SYNTHESIS_RATE_HZ))
        add_reflections(ears, self.reflections)
        return at_room_level(Response(ears.T.astype(np.float32), SYNTHESIS_RATE_HZ))


def between_octaves(values: Floats) -> Floats:
    """Interpolates values given per octave band onto the FFT bins, along a log-frequency axis."""
    places = np.log(np.maximum(FREQUENCIES_HZ, 1))
    return np.asarray(np.interp(places, np.log(OCTAVES_HZ), values))


def diffuse_tail(room: Acoustics, frames: int) -> Floats:
    """Returns the late reverberation at two ears, as (2, frames).

    It is noise that decays at each frequency's own rate, with the coherence of a diffuse field.
    """
    hop = WINDOW_FRAMES // 2
    centres_s = np.arange(frames // hop + 2) * hop / SYNTHESIS_RATE_HZ
    rng = np.random.default_rng(round(room.volume_m3))
    middle, side = np.exp(2j * np.pi * rng.random((2, len(centres_s), len(FREQUENCIES_HZ))))
    coherence = np.sinc(2 * FREQUENCIES_HZ * EAR_SPACING_M / SPEED_OF_SOUND_M_S)
    middle, side = middle * np.sqrt((1 + coherence) / 2), side * np.sqrt((1 - coherence) / 2)
    colour = TREBLE * FREQUENCIES_HZ**2 / np.hypot(FREQUENCIES_HZ**2, MIN_HZ**2)
    # The slowest decay is applied frame by frame, and only the rest window by window.
    rates = np.log(1000) * np.exp(-between_octaves(np.log(room.decays_s)))
    envelopes = colour * np.exp(-np.outer(centres_s, rates - rates.min()))
    windows = np.fft.irfft(np.stack([middle + side, middle - side]) * envelopes)
    windows *= np.sin(np.pi * np.arange(WINDOW_FRAMES) / WINDOW_FRAMES)
    time_s = np.arange(frames) / SYNTHESIS_RATE_HZ
    ears = (windows[:, :-1, hop:] + windows[:, 1:, :hop]).reshape(2, -1)[:, :frames]
    ears *= np.exp(-rates.min() * time_s)
    # Sound spread evenly through a volume V arrives with an energy of 4 pi c / V a second.
    power = 4 * np.pi * SPEED_OF_SOUND_M_S / room.volume_m3 / SYNTHESIS_RATE_HZ
    build_up = -np.expm1(-((time_s / room.mixing_s) ** 2))
    fade_out = np.minimum((frames - np.arange(frames)) / (0.05 * frames), 1)
    return np.asarray(ears * (np.sqrt(WINDOW_FRAMES * power * build_up) * fade_out))


def add_reflections(ears: Floats, reflections: Floats) -> None:
    """Adds the early reflections to both ears' responses, in place.

    Each has the interaural delay and the head shadow of a spherical head model (Woodworth; Brown
    and Duda).
    """
    lead = WINDOW_FRAMES // 2
    head_s = HEAD_RADIUS_M / SPEED_OF_SOUND_M_S
    shadow = 1j * np.pi * FREQUENCIES_HZ * head_s
    for delay_s, leftward, *gains in reflections:
        for ear, nearness in zip(ears, (leftward, -leftward), strict=True):
            arrival_s = delay_s - head_s * (np.arcsin(nearness) + nearness) / 2
            start = int(arrival_s * SYNTHESIS_RATE_HZ) - lead
            phasors = np.exp(-2j * np.pi * FREQUENCIES_HZ * (arrival_s - start / SYNTHESIS_RATE_HZ))
            head = (1 + (1 + 0.7 * nearness) * shadow) / (1 + shadow)
            pulse = np.fft.irfft(between_octaves(np.array(gains)) * TREBLE**2 * head * phasors)
            ear[max(start, 0) : start + WINDOW_FRAMES] += pulse[max(-start, 0) :]
