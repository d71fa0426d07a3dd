"""Synthesises sound from mel band powers, without using the input's phase.

Each hop sends a burst of noise through a minimum-phase filter, which causes no pre-echo. The
material's settings give the burst's decay and crackle, and the fraction of the power that goes to
resonant modes.
"""

from collections.abc import Sequence

import numpy as np

from treadle.plugins.transfer.bands import (
    BAND_COUNT,
    CENTRES_HZ,
    MAX_HZ,
    Floats,
    band_weights,
    hop_frames,
)
from treadle.plugins.transfer.model import Voicing

FILTER_HOPS = 5
CRACKLES_PER_HOP = 8
ATTACK_RATIO = 1.35  # of loudness, over what is held from the hops before: 4.3 dB
HELD_PER_HOP = 0.9
MIN_NOISE_IN_ATTACK = 0.5
MODE_RISE_S = 0.0003
# A mode can be pushed up but not down, so left to itself it must fall faster than is wanted.
FALL_MARGIN = 1.6
INAUDIBLE = 1e-12


def crackling(frames: int, crackle: float, random: np.random.Generator) -> Floats:
    """Returns a hop of noise whose level jumps every millisecond."""
    levels = np.exp(crackle * random.standard_normal(CRACKLES_PER_HOP))
    return random.standard_normal(frames) * levels[np.arange(frames) * CRACKLES_PER_HOP // frames]


class ModeBank:
    """Synthesises a material's resonant modes as decaying sinusoids.

    Each is excited as soon as the power in its mel bands rises, and then decays freely.
    """

    def __init__(self, voicing: Voicing, rate_hz: float) -> None:
        used = (voicing.mode_shares > 0) & (voicing.mode_hz < 0.48 * rate_hz)
        times_s = np.arange(hop_frames(rate_hz) + 1) / rate_hz
        poles = 2j * np.pi * voicing.mode_hz[used] - FALL_MARGIN * voicing.mode_fall_per_s[used]
        self._rings = np.exp(np.outer(poles, times_s)).astype(np.complex64)
        self._fractions = band_weights(voicing.mode_hz[used]) * voicing.mode_shares[used, None]
        # A mode's mean square over a hop, were its amplitude 1 at the start.
        self._mean_squares = np.mean(np.abs(self._rings) ** 2, axis=1) / 2
        self.count = len(poles)
        self._phasors = np.zeros(len(poles), np.complex64)
        self._swell = times_s / times_s[-1]
        self._strike = -np.expm1(-times_s / MODE_RISE_S)

    def is_silent(self) -> bool:
        """Returns whether every mode has died away."""
        return not np.any(np.abs(self._phasors) > INAUDIBLE)

    def ring(self, powers: Floats, attack_at: int | None) -> Floats:
        """Returns one hop of the modes' sound, after exciting each mode that is quieter than the
        mel band `powers` call for.

        The excitation rises sharply at the frame `attack_at`, or over the whole hop if that is
        None.
        """
        waves = self._phasors @ self._rings
        amplitudes = np.abs(self._phasors)
        lacking = np.maximum(np.sqrt(self._fractions @ powers / self._mean_squares) - amplitudes, 0)
        start, rise = (0, self._swell) if attack_at is None else (attack_at, self._strike)
        # In step with what already rings, and otherwise from a zero crossing.
        phases = np.angle(self._phasors * self._rings[:, start])
        added = (lacking * np.exp(1j * phases * (amplitudes > INAUDIBLE))).astype(np.complex64)
        length = len(waves) - start
        waves[start:] += rise[:length] * (added @ self._rings[:, :length])
        self._phasors = self._phasors * self._rings[:, -1] + added * self._rings[:, length - 1]
        self._phasors[np.abs(self._phasors) < INAUDIBLE] = 0
        return waves[:-1].imag.astype(float)


class Vocoder:
    """Synthesises sound from band powers, a hop at a time, as one of several materials."""

    def __init__(self, voicings: Sequence[Voicing], rate_hz: float) -> None:
        self._voicings, self._rate_hz, self._hop = voicings, rate_hz, hop_frames(rate_hz)
        self._size = 1 << (FILTER_HOPS * self._hop - 1).bit_length()
        frequencies_hz = np.arange(self._size // 2 + 1, dtype=float) * rate_hz / self._size
        self._playable = rate_hz / 2 > CENTRES_HZ
        self._weights = band_weights(frequencies_hz)[:, self._playable]
        self._widths = self._weights.sum(axis=0)
        self._frequencies_hz = frequencies_hz
        above_top = np.maximum(frequencies_hz / MAX_HZ - 1, 0)
        below_bottom = np.maximum(1 - frequencies_hz / CENTRES_HZ[0], 0)
        # In nepers: the filter falls away outside the bands.
        self._log_edges = -np.minimum(30 * above_top, 8) - 3 * below_bottom**2
        # Folds a real cepstrum into that of the minimum-phase filter.
        self._fold = np.r_[1, np.full(self._size // 2 - 1, 2.0), 1, np.zeros(self._size // 2 - 1)]
        self._fade = np.minimum(np.arange(self._size)[::-1] / self._hop, 1)
        self._pending = np.zeros(self._size)
        self._held_loudness = 0.0
        self._modes = [ModeBank(voicing, rate_hz) for voicing in voicings]
        self._ringing: set[int] = set()

    def __call__(
        self, powers: Floats, material: int, onset_frame: int, random: np.random.Generator
    ) -> Floats:
        """Synthesises one hop of sound from mel band powers, as the material of this index.

        If the loudness has jumped since the hops before, an attack is placed at `onset_frame`.
        """
        loudness = float(np.sum(powers**0.3))
        attack_at = onset_frame if loudness > ATTACK_RATIO * self._held_loudness else None
        self._held_loudness = max(loudness, HELD_PER_HOP * self._held_loudness)
        if loudness > 0:
            if self._modes[material].count:
                self._ringing.add(material)
            self._pending += self._noise(powers, self._voicings[material], attack_at, random)
        sound = self._pending[: self._hop]
        self._pending = np.concatenate([self._pending[self._hop :], np.zeros(self._hop)])
        # After a change of material, the old one rings out.
        for index in sorted(self._ringing):
            drive = powers if index == material else np.zeros(BAND_COUNT)
            sound += self._modes[index].ring(drive, attack_at)
            if self._modes[index].is_silent():
                self._ringing.remove(index)
        return sound

    def _noise(
        self, powers: Floats, voicing: Voicing, attack_at: int | None, random: np.random.Generator
    ) -> Floats:
        """Returns one hop's burst of noise, filtered to the band powers, with its tail."""
        burst = crackling(self._hop, float(voicing.crackle), random)
        if attack_at is not None:
            places = np.arange(self._hop)
            since_s = np.maximum(places - attack_at, 0) / self._rate_hz
            burst *= (places >= attack_at) * np.exp(-voicing.attack_fall_per_s * since_s)
        spectrum = np.fft.rfft(burst / np.linalg.norm(burst), self._size)
        fractions, held = voicing.noise_shares, self._widths
        if attack_at is not None:
            fractions = np.maximum(fractions, MIN_NOISE_IN_ATTACK)
            # The filter undoes most of the burst's random colour, or thumps would vary by 10 dB.
            held = (np.abs(spectrum) ** 2 + 0.1) @ self._weights / 1.1
        # Each band's power gain, drawn as a curve of log amplitude, and made minimum-phase.
        gains = (powers * fractions)[self._playable] * self._hop * self._size / 2 / held + 1e-60
        log_gains = np.log(gains / gains.max() + 1e-10) / 2
        curve = np.interp(self._frequencies_hz, CENTRES_HZ[self._playable], log_gains)
        response = np.exp(np.fft.rfft(np.fft.irfft(curve + self._log_edges) * self._fold))
        noise: Floats = np.fft.irfft(spectrum * response) * self._fade * np.sqrt(gains.max())
        return noise
