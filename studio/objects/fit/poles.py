"""Least squares for a sum of decaying sinusoids, by variable projection.

A pole s is the sinusoid Re(a exp(s n)) at frame n. The inner products of such waves with each other
have closed forms, so a step costs one matrix product over the sound, whatever its length.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Numbers = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# In time constants over the whole sound. The closed forms lose their digits below it.
SLOWEST_FALL = 0.01


def _powers(poles: Complexes, frames: int) -> tuple[Complexes, Complexes]:
    """exp(s n) as two small factors: n is a row of the first times a row of the second."""
    width = math.isqrt(frames) + 1
    coarse, fine = (np.vander(np.exp(poles * step), width, True).T.copy() for step in (width, 1))
    return coarse, fine


def ringing(poles: Complexes, amplitudes: Complexes, frames: int) -> Numbers:
    """`amplitudes` is poles by channels; the result is frames by channels."""
    coarse, fine = _powers(poles, frames)
    # Viewed as real numbers, a product with the conjugate is the real part.
    waves = [(coarse * each).conj().view(float) @ fine.view(float).T for each in amplitudes.T]
    return np.stack([wave.ravel()[:frames] for wave in waves], axis=1)


def _grams(poles: Complexes, frames: int) -> list[Numbers]:
    """Inner products of the waves Re exp(s n), then -Im exp(s n), weighted by 1, n and n^2."""
    exponents = poles[:, None] + np.stack([poles, poles.conj()])[:, None, :]
    step, whole = np.expm1(exponents), np.exp(exponents * frames)
    plain = (whole - 1) / step
    linear = (frames * whole - (step + 1) * plain) / step
    square = (frames**2 * whole - (step + 1) * (2 * linear + plain)) / step
    return [
        np.block([[(p + q).real, (q - p).imag], [-(p + q).imag, (q - p).real]]) / 2
        for p, q in (plain, linear, square)
    ]


@dataclass(frozen=True)
class Solution:
    """The best amplitudes for some poles, and the normal equations for moving the poles."""

    poles: Complexes
    amplitudes: Complexes
    explained: float
    # Of each pole alone, and how much less would be explained without it.
    energies: Numbers
    worths: Numbers
    curvature: Numbers
    slope: Numbers


class PoleFitter:
    def __init__(self, sound: Numbers, fastest_fall: float) -> None:
        """`sound` is frames by channels, and `fastest_fall` is in time constants a frame."""
        self._frames, self._fastest_fall = len(sound), fastest_fall
        # On each mode's own energy, or huge modes that cancel would mimic any envelope.
        self.price = 1e-4
        width = math.isqrt(self._frames) + 1
        both = np.concatenate([sound.T, sound.T * np.arange(self._frames)])
        self._squares = np.pad(both, ((0, 0), (0, width**2 - self._frames))).reshape(-1, width)

    def refined(self, poles: Complexes, enough: float, most_steps: int) -> Solution:
        """Levenberg-Marquardt, until a step explains less than `enough` more energy."""
        best, caution = self.solved(poles), 1e-3
        for _ in range(most_steps):
            scale = np.diag(best.curvature) + 1e-30
            step = np.linalg.solve(best.curvature + np.diag(caution * scale), best.slope)
            moves = step[: len(poles)] + 1j * step[len(poles) :]
            # The slope says nothing beyond a peak's own width.
            widths = 2 / self._frames - best.poles.real
            moves *= 0.7 * widths / np.maximum(np.abs(moves), 0.7 * widths)
            tried = self.solved(best.poles + moves)
            gain = tried.explained - best.explained
            best, caution = (tried, caution / 8) if gain > 0 else (best, max(10 * caution, 1e-4))
            if abs(gain) < enough:
                break
        return best

    def solved(self, poles: Complexes) -> Solution:
        falls = np.clip(-poles.real, SLOWEST_FALL / self._frames, self._fastest_fall)
        # What dies before it swings could not be played as a sine.
        poles = -falls + 1j * np.clip(poles.imag, falls, np.pi)
        count = len(poles)
        plain, linear, square = _grams(poles, self._frames)
        unit_energies = (np.diag(plain)[:count] + np.diag(plain)[count:]) / 2
        ridge = self.price * np.tile(unit_energies, 2)
        inverse = linalg.cho_solve(linalg.cho_factor(plain + np.diag(ridge)), np.eye(2 * count))
        shares, timed_shares = np.split(self._shares(poles), 2, axis=1)
        weights = inverse @ shares
        real, imaginary = weights[:count], weights[count:]

        # Moving a pole by ds adds the wave n exp(s n) with the amplitude a ds.
        def turned(matrix: Numbers, channel: int) -> Numbers:
            a, b = real[:, channel, None], imaginary[:, channel, None]
            upper, lower = matrix[:count], matrix[count:]
            return np.concatenate([a * upper + b * lower, a * lower - b * upper])

        novel, missing = square - linear @ inverse @ linear, timed_shares - linear @ weights
        channels = range(weights.shape[1])
        curvature = np.sum([turned(turned(novel, each).T, each) for each in channels], axis=0)
        slope = np.sum([turned(missing, each)[:, each] for each in channels], axis=0)
        energy_slopes = (np.diag(linear)[:count] + np.diag(linear)[count:]) / 2
        powers = (real**2 + imaginary**2).sum(axis=1)
        slope[:count] -= self.price * energy_slopes * powers
        spreads = np.diag(inverse)
        rr, ii, ri = spreads[:count, None], spreads[count:, None], np.diag(inverse, count)[:, None]
        worths = (ii * real**2 - 2 * ri * real * imaginary + rr * imaginary**2) / (rr * ii - ri**2)
        return Solution(
            poles=poles,
            amplitudes=real + 1j * imaginary,
            explained=float((weights * shares).sum()),
            energies=unit_energies * powers,
            worths=worths.sum(axis=1),
            curvature=curvature,
            slope=slope,
        )

    def _shares(self, poles: Complexes) -> Numbers:
        """The waves' inner products with each channel, then with each channel times n."""
        coarse, fine = _powers(poles, self._frames)
        partial = (self._squares @ fine.view(float)).view(complex).reshape(-1, *coarse.shape)
        sums = np.einsum("crp,rp->pc", partial, coarse)
        return np.concatenate([sums.real, -sums.imag])
